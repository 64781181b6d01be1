// Bundles the workspace into dist/. The root's dependencies stay outside, in node_modules.
import { mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { transformFile } from '@swc/core';
import { build } from 'esbuild';

/** esbuild emits no decorator metadata, which Nest and TypeORM need. */
const swc = {
  name: 'swc',
  setup(bundler) {
    bundler.onLoad({ filter: /\.ts$/ }, async ({ path }) => {
      const { code } = await transformFile(path, { sourceMaps: 'inline' });
      return { contents: code, loader: 'js' };
    });
  },
};

/** Returns the paths written. A file is replaced in one step, so a process that starts meanwhile reads it whole. */
export async function bundle(root, entryPoints, outdir) {
  const { dependencies } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const { outputFiles } = await build({
    absWorkingDir: root,
    entryPoints,
    outdir,
    chunkNames: 'chunks/[name]-[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node24',
    external: Object.keys(dependencies),
    sourcemap: true,
    sourcesContent: false,
    write: false,
    logLevel: 'warning',
    plugins: [swc],
  });
  const chunksFirst = outputFiles.toSorted((a, b) => b.path.includes('/chunks/') - a.path.includes('/chunks/'));
  for (const { path, contents } of chunksFirst) {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(`${path}.${process.pid}`, contents);
    renameSync(`${path}.${process.pid}`, path);
  }
  return outputFiles.map(({ path }) => path);
}
