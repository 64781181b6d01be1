const MAX_FAULTS_SHOWN: number = 50;

/** Everything that is wrong with a file, one fault a line. */
export class ImportError extends Error {
  constructor(readonly faults: readonly string[]) {
    const hidden = faults.length - MAX_FAULTS_SHOWN;
    super([...faults.slice(0, MAX_FAULTS_SHOWN), ...(hidden > 0 ? [`and ${hidden} more`] : [])].join('\n'));
  }
}

/** Quotes text from the file so that it cannot steer the terminal. */
export const shown = (text: string): string => JSON.stringify(text.length > 80 ? `${text.slice(0, 80)}…` : text);
