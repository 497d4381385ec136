// What is built with a bug in it.
export { Sandbox } from '../../test/helpers/sandbox.ts';
export { play } from './run.ts';
