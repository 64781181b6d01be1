import { strToU8, zipSync } from 'fflate';

const bytes = (content) => (typeof content === 'string' ? strToU8(content) : content);

export const zipOf = (files) =>
  Buffer.from(zipSync(Object.fromEntries(Object.entries(files).map(([path, content]) => [path, bytes(content)]))));

export const filesOf = (properties = {}) => ({
  'index.html': '<h1>Chess</h1>',
  'properties.json': JSON.stringify({ appId: 'org.example.chess', version: '1.0', ...properties }),
});

export const packageOf = (properties = {}, more = {}) => zipOf({ ...filesOf(properties), ...more });
