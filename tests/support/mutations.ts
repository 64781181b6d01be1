import { seededRandom } from '@sidetone/sip/testing';

const FRAGMENTS = [
  ...[
    '',
    ' ',
    '\t',
    '\0',
    '\r',
    '\n',
    '\r\n',
    '\r\n ',
    '\r\n\r\n',
    '\xff\xfe',
    '"',
    '\\',
    '<',
    '>',
    ';',
    ',',
    '=',
    '@',
  ],
  ...['%', '%00', '*', '-1', '0', '65536', '4294967296', '9'.repeat(40), 'NaN', '__proto__', 'constructor'],
  ...['A'.repeat(3000), ';a'.repeat(1000), '"'.repeat(999), ' '.repeat(3000), ',<'.repeat(500)],
];

/** An address with its port, or an identifier: what differs from run to run is one piece, which is never cut. */
const PIECES = /127\.0\.0\.\d+(?::\d+)?|[\w.-]{16,}|\w+|[^]/g;

/** Seeded damage to SIP messages. It can drop an address, and cannot make up another. */
export class Mutations {
  private readonly random: () => number;

  /** Lines that match `kept` are left alone. */
  constructor(
    seed: number,
    private readonly kept: RegExp,
  ) {
    this.random = seededRandom(seed);
  }

  below(limit: number): number {
    return Math.floor(this.random() * limit);
  }

  bytes(length: number): Buffer {
    return Buffer.from(Array.from({ length }, () => this.below(256)));
  }

  of(message: string): string {
    const lines = message.split('\r\n');
    const open = lines.flatMap((line, index) => (line === '' || this.kept.test(line) ? [] : [index]));
    const damaged = lines.map((line) => [line]);
    for (let count = 1 + this.below(3); count > 0; count--) {
      const index = open[this.below(open.length)]!;
      const line = lines[index]!;
      damaged[index] = [[], [line, line]][this.below(8)] ?? [this.ofLine(line)];
    }
    const text = damaged.flat().join('\r\n');
    // Most keep a true length, or they would all stop at the same check.
    const length = text.length - text.indexOf('\r\n\r\n') - 4;
    return this.below(10) === 0 ? text : text.replace(/^Content-Length: \d+/m, `Content-Length: ${length}`);
  }

  private ofLine(line: string): string {
    const pieces = line.match(PIECES) ?? [];
    const at = this.below(pieces.length + 1);
    pieces.splice(at, [0, 1, 1, pieces.length][this.below(4)]!, FRAGMENTS[this.below(FRAGMENTS.length)]!);
    const damaged = pieces.join('');
    const known: readonly string[] = line.match(/[\d.:]{7,}/g) ?? [];
    const addresses = damaged.match(/[\d.:]*(?:\d\.\d+\.\d|::)[\d.:]*/g) ?? [];
    return addresses.every((address) => known.includes(address)) ? damaged : line;
  }
}
