import { chromium } from 'playwright-core';
import { afterAll, beforeAll } from 'vitest';

const QUIET = [
  '--disable-gpu',
  '--disable-quic',
  '--no-first-run',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
];
let browser;

/** Call it once in each file that opens pages. */
export function useBrowser() {
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: '/usr/bin/chromium', args: QUIET });
  });
  afterAll(() => browser?.close());
}

/** `page.complaints` gathers script errors, breaches of the content security policy, and requests to other origins. */
export async function open(world, { origin }, view, options) {
  const page = Object.assign(await browser.newPage(options), { complaints: [] });
  world.defer(() => page.close());
  page.on('pageerror', (error) => page.complaints.push(error.message));
  page.on('console', (message) => /Content Security/.test(message.text()) && page.complaints.push(message.text()));
  page.on('request', (request) => request.url().includes(origin) || page.complaints.push(request.url()));
  await page.goto(`${origin}/#/${view}`);
  return page;
}
