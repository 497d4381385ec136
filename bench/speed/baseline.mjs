// The plain way in Node: fetch, ajv, a set of SHA-256 hashes in memory, and pipelined XADD. It keeps nothing across a restart.
import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { Redis } from 'ioredis';

const [wms, redisUrl] = process.argv.slice(2);
const isValid = addFormats(new Ajv2020()).compile(
  JSON.parse(readFileSync(new URL('../../config/schemas/pick.json', import.meta.url))),
);
const redis = new Redis(redisUrl);
const known = new Set();
for (let offset = 0, more = true; more; ) {
  const { rows } = await (await fetch(`${wms}/picks?offset=${offset}`)).json();
  const pipeline = redis.pipeline();
  for (const text of rows.filter((row) => isValid(row)).map((row) => JSON.stringify(row))) {
    if (known.size < known.add(createHash('sha256').update(text).digest('base64')).size)
      pipeline.xadd('pickpace:{dc1}:records', '*', 'data', text);
  }
  await pipeline.exec();
  [offset, more] = [offset + rows.length, rows.length > 0];
}
redis.disconnect();
