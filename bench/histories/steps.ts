import { choicesOf } from './config.ts';
import { PRODUCTS } from './warehouse.ts';

/** A history is a list of plain steps, so that it can be printed, and shrunk by leaving some out. */
export function stepsOf(random, traits) {
  const oneOf = (list) => list[Math.floor(random() * list.length)];
  const line = () => 2 + Math.floor(random() * 13);
  const product = () => 2 + Math.floor(random() * (PRODUCTS - 1));
  const choices = Object.entries(choicesOf(traits));
  const isPolled = traits.kind !== 'import';
  let added = 14;
  const makers = [
    [8, () => ['poll']],
    [2, () => ['add', ++added, random() < 0.3 ? { qty: 'many' } : {}]],
    [
      4,
      () => [
        'edit',
        line(),
        oneOf([{ qty: 0 }, { qty: 7 }, { bin: 'B9' }, { step: 'pack' }, { client: 'zeta' }, { cancelled: true }]),
      ],
    ],
    [2, () => ['edit', line(), { qty: oneOf(['many', 'few']) }]],
    [isPolled ? 2 : 0, () => ['remove', line()]],
    [2, () => ['product', product(), oneOf([{ listed: false }, { listed: true }, { sku: `R${product()}` }])]],
    [traits.explode ? 1 : 0, () => ['leave out lines', 1 + Math.floor(random() * 5)]],
    [
      ['incremental', 'plain list'].includes(traits.kind) && !traits.deletes && traits.velocity !== 'stock' ? 0.5 : 0,
      () => ['archive'],
    ],
    [
      5,
      () => {
        const [name, values] = oneOf(choices);
        return ['configure', name, oneOf(values) ?? null];
      },
    ],
    [2, () => ['replay']],
    [1, () => [oneOf(['purge', 'recount', 'audit'])]],
    [1, () => ['resync']],
    [1, () => ['kill', oneOf(['poll', 'resync']), 1 + Math.floor(random() * 4)]],
  ];
  const total = makers.reduce((sum, [weight]) => sum + weight, 0);
  const next = () => {
    let left = random() * total;
    return makers.find(([weight]) => {
      left -= weight;
      return left < 0;
    })[1]();
  };
  return [['poll'], ...Array.from({ length: 8 + Math.floor(random() * 16) }, next)];
}

/** Leaves out one step after another, for as long as the history still fails. */
export async function shrink(steps, fails) {
  let shortest = steps;
  for (let at = steps.length - 1; at >= 0; at--) {
    const shorter = shortest.toSpliced(at, 1);
    if (await fails(shorter)) shortest = shorter;
  }
  return shortest;
}
