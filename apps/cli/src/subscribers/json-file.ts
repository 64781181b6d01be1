import { columnNamed } from './columns.js';
import type { FileContent, FileEntry } from './file-content.js';
import { ImportError } from './import-error.js';

const isObject = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

/** A list, `{ "subscribers": list }` as the API returns it, an object keyed by URI, or one subscriber a line. */
export function readJson(text: string): FileContent {
  const document = parse(text);
  const list = isObject(document) && 'subscribers' in document ? document.subscribers : document;
  const entries = itemsOf(list).map((item, index): FileEntry => ({
    place: `entry ${index + 1}`,
    subscriber: withIdentity(item),
  }));
  const partial = isObject(document) && typeof document.next === 'string';
  return { entries, warnings: partial ? ['this is one page of a longer list'] : [] };
}

function parse(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    try {
      return text
        .split('\n')
        .filter((line) => line.trim() !== '')
        .map((line): unknown => JSON.parse(line));
    } catch {
      throw new ImportError([`it is not valid JSON: ${(error as Error).message}`]);
    }
  }
}

function itemsOf(list: unknown): unknown[] {
  if (Array.isArray(list)) return list;
  if (!isObject(list) || !Object.keys(list).every((key) => key.includes(':'))) return [list];
  return Object.entries(list).map(([identity, fields]) => (isObject(fields) ? { identity, ...fields } : fields));
}

/** The identity may go by any name that its CSV column may have. */
function withIdentity(item: unknown): unknown {
  if (typeof item === 'string') return { identity: item };
  if (!isObject(item) || 'identity' in item) return item;
  const name = Object.keys(item).find((key) => columnNamed(key) === 'identity');
  return Object.fromEntries(Object.entries(item).map(([key, value]) => [key === name ? 'identity' : key, value]));
}
