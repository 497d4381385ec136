// npm run bench -- [usual] [throughput] [validation] [growth] [endpoints] [cluster] [velocity] [moves] [snapshot] [lookup] [resync]
import { cpus } from 'node:os';
import { moves, velocity } from './analysis.ts';
import { lookup, resync, snapshot } from './large.ts';
import { cluster, endpoints } from './scale.ts';
import { growth, throughput, validation } from './throughput.ts';
import { usual } from './usual.ts';

const PARTS = { usual, throughput, validation, growth, endpoints, cluster, velocity, moves, snapshot, lookup, resync };
const chosen = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(PARTS);
if (!chosen.every((name) => PARTS[name])) throw new Error(`Choose from: ${Object.keys(PARTS).join(', ')}.`);

console.log(`Node ${process.versions.node} on ${cpus().length} cores (${cpus()[0].model})`);
for (const name of chosen) await PARTS[name]();
