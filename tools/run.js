// Runs a TypeScript program that imports workspace libraries: node tools/run.js FILE [ARGUMENTS]
import { basename, join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { bundle } from './bundle.js';

const root = join(import.meta.dirname, '..');
const [file] = process.argv.splice(2, 1);
const folder = join(root, 'node_modules/.cache/sidetone', basename(file, '.ts'));
await bundle(root, { main: resolve(file) }, folder);
await import(pathToFileURL(join(folder, 'main.js')).href);
