import { BlockList, isIP } from 'node:net';
import { RequestError } from './request-error.ts';

export interface ProxyChoice {
  url: URL;
  /** The environment variable that names it. */
  variable: string;
}

const bare = (host: string): string => host.replace(/^\[|\]$/g, '').replace(/\.$/, '');

function isInSubnet(host: string, network: string, bits: number): boolean {
  const family = isIP(network) === 6 ? 'ipv6' : 'ipv4';
  if (isIP(host) === 0 || isIP(host) !== isIP(network) || bits > (family === 'ipv6' ? 128 : 32)) return false;
  const subnet = new BlockList();
  subnet.addSubnet(network, bits, family);
  return subnet.check(host, family);
}

/**
 * An entry of NO_PROXY is a host with its subdomains, an address, a subnet or a pattern with `*`, and may name a port.
 */
function isExempt(url: URL, entry: string): boolean {
  const host = bare(url.hostname);
  const [, network, bits] = /^(.+)\/(\d+)$/.exec(entry) ?? [];
  if (network) return isInSubnet(host, bare(network), Number(bits));
  const [, name = '', port] = isIP(entry)
    ? [entry, entry]
    : (/^(?:https?:\/\/)?(.*?)(?::(\d+))?\/?$/.exec(entry) ?? []);
  if (port && port !== (url.port || (url.protocol === 'https:' ? '443' : '80'))) return false;
  const pattern = bare(name)
    .replace(/^\*?\./, '')
    .replace(/[^\w*]/g, '\\$&')
    .replaceAll('*', '.*');
  return new RegExp(`^${isIP(host) ? '' : '(.*\\.)?'}${pattern}$`).test(host);
}

/** The proxy for an address, by the variables that curl and most other clients read. */
export function proxyFor(url: URL, env: NodeJS.ProcessEnv): ProxyChoice | undefined {
  const names = [...(url.protocol === 'https:' ? ['https_proxy'] : []), 'http_proxy'].flatMap((name) => [
    name,
    name.toUpperCase(),
  ]);
  const variable = names.find((name) => env[name]?.trim());
  const exempt = (env.no_proxy || env.NO_PROXY || '')
    .toLowerCase()
    .split(/[\s,;|]+/)
    .filter(Boolean);
  if (!variable || exempt.some((entry) => isExempt(url, entry))) return undefined;
  const text = env[variable]?.trim() ?? '';
  const proxy = URL.parse(text.includes('://') ? text : `http://${text}`);
  if (proxy && /^https?:$/.test(proxy.protocol)) return { url: proxy, variable };
  throw new RequestError(`${variable} must be host:port, or a URL that starts with http:// or https://`, 'refused');
}
