import { findRedis } from '../../src/store/embedded/binary.ts';

/** Unpacks Redis once, on a machine that has none. */
export default async function setup() {
  await findRedis(console.error);
}
