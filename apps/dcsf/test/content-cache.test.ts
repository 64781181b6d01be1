import { ContentCache } from '../src/repository/content-cache.js';

it('loads once for simultaneous readers, drops what was used longest ago, and keeps no failure', async () => {
  const cache = new ContentCache(250_000);
  const loads = [];
  const get = (key) =>
    cache.get(key, () => {
      loads.push(key);
      return Promise.resolve({ etag: key, content: Buffer.alloc(100_000) });
    });
  await expect(cache.get('a', () => Promise.reject(new Error('disk')))).rejects.toThrow('disk');
  await Promise.all([get('a'), get('a')]);
  for (const key of 'bacab') await get(key);
  expect(loads.join('')).toBe('abcb');
});
