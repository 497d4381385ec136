import { ConfigDocument } from '../../src/base/config/document.ts';
import { readSettings } from '../../src/base/config/load.ts';
import { endpoint } from './sandbox.ts';

export const fromYaml = (text, env = {}) => readSettings(new ConfigDocument('test.yaml', text), env);

/** The checked settings of one source with one endpoint. */
export function sourceWith(picks = {}, source = {}, top = {}) {
  return fromYaml(
    JSON.stringify({
      sources: { dc1: { base_url: 'http://wms.test/api', endpoints: { picks: endpoint(picks) }, ...source } },
      ...top,
    }),
  ).sources[0];
}
