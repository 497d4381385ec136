// Runs the config if there is one, and else the demo. A command may be given instead: npm start -- status
import { existsSync } from 'node:fs';

const given = process.argv.slice(2);
const configured =
  process.env.PICKPACE_CONFIG || existsSync('pickpace.yaml') || given.some((word) => ['-c', '--config'].includes(word));
if (!given[0] || /^-(?!-?(h|help|V|version)$)/.test(given[0])) process.argv.splice(2, 0, configured ? 'run' : 'demo');
await import('../dist/cli/main.js');
