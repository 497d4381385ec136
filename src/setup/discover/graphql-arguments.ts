// Which arguments of a GraphQL list field page, filter and order it.
import {
  type GraphQLArgument,
  type GraphQLInputField,
  type GraphQLInputType,
  getNamedType,
  getNullableType,
  isEnumType,
  isInputObjectType,
  isListType,
} from 'graphql';
import type { Json, JsonObject } from '../../base/support/json.ts';
import { looseName } from '../../base/support/text.ts';
import type { Documented, Ordering, ParameterPath } from './draft.ts';
import { directionsAmong, isCursor, isOrder, isPosition, isSince, isSize } from './roles.ts';

type Input = GraphQLArgument | GraphQLInputField;

const AT_LEAST = /^(gte|ge|greaterthan(or)?equals?(to)?|from|min)$/;
const HOLDS_PAGING = /pag|option|input|param|arg|request|slice|query/i;
const DIRECTIONS = [/^asc(ending)?$/i, /^desc(ending)?$/i];

const isInteger = ({ type }: Input): boolean => /Int$/.test(getNamedType(type).name);

function fieldsOf(type: GraphQLInputType): GraphQLInputField[] {
  const named = getNamedType(type);
  return isInputObjectType(named) ? Object.values(named.getFields()) : [];
}

function valuesOf(type: GraphQLInputType): string[] {
  const named = getNamedType(type);
  return isEnumType(named) ? named.getValues().map(({ name }) => name) : [];
}

/** The paths to a lower bound on the field: `updatedSince`, `where.updatedAt_gte` or `filter.updatedAt.gte`. */
function boundsIn(inputs: readonly Input[], field: string, depth = 0): string[][] {
  return inputs.flatMap(({ name, type }) => {
    const inner = fieldsOf(type);
    if (inner.length === 0) return isSince({ name }, field) ? [[name]] : [];
    if (name === field)
      return inner.filter((each) => AT_LEAST.test(looseName(each.name))).map((each) => [name, each.name]);
    return depth === 0 ? boundsIn(inner, field, 1).map((path) => [name, ...path]) : [];
  });
}

/**
 * An order by one field, for each direction: `UPDATED_AT_ASC`, `{ updatedAt: asc }` or `{ field: UPDATED_AT, direction:
 * ASC }`.
 */
function termsFor(type: GraphQLInputType, field: string): Json[] | undefined {
  const inputs = fieldsOf(type);
  if (inputs.length === 0) return directionsAmong(valuesOf(type), field);
  const directionsOf = (input: Input): string[] =>
    DIRECTIONS.flatMap((word) => valuesOf(input.type).find((value) => word.test(value)) ?? []);
  const own = inputs.find(({ name }) => name === field);
  if (own) return directionsOf(own).map((direction) => ({ [field]: direction }));
  const direction = inputs.find((input) => directionsOf(input).length === DIRECTIONS.length);
  const [choice] = inputs.flatMap(({ name, type }): JsonObject[] =>
    valuesOf(type).flatMap((value): JsonObject[] => (looseName(value) === looseName(field) ? [{ [name]: value }] : [])),
  );
  return direction && choice && directionsOf(direction).map((value) => ({ ...choice, [direction.name]: value }));
}

function orderingIn({ type }: Input, place: ParameterPath, field: string, key: string[]): Ordering[] {
  const terms = termsFor(type, field);
  if (terms?.length !== DIRECTIONS.length) return [];
  // The key breaks ties, so that rows with one time keep their order from page to page.
  const ties = key.flatMap((name) => termsFor(type, name.split('.').at(-1) ?? '')?.slice(0, 1) ?? []);
  const [ascending, descending] = terms.map((term) => (isListType(getNullableType(type)) ? [term, ...ties] : term));
  return [{ ascending: [[place, ascending]], descending: [[place, descending]] }];
}

/** An argument, or a field of one, as in `pagination: { page: 2 }`. `path` leads from the argument to it. */
interface Parameter {
  arg: GraphQLArgument;
  path: string[];
  input: Input;
}

function plainParametersOf(arg: GraphQLArgument): Parameter[] {
  const inner = fieldsOf(arg.type);
  if (inner.length === 0) return [{ arg, path: [], input: arg }];
  const holdsPaging = HOLDS_PAGING.test(arg.name) && !isListType(getNullableType(arg.type));
  return holdsPaging
    ? inner.filter(({ type }) => fieldsOf(type).length === 0).map((input) => ({ arg, path: [input.name], input }))
    : [];
}

export type UsefulArguments = Record<'sizes' | 'positions' | 'cursors', Parameter[]> &
  Record<'orders' | 'filters', GraphQLArgument[]>;

/** The arguments that the trials may set. `field`: the name of the time of a row's last change. */
export function usefulArguments(args: readonly GraphQLArgument[], field: string): UsefulArguments {
  const filters = args.filter((arg) => boundsIn([arg], field).length > 0);
  const plain = args.flatMap(plainParametersOf).filter(({ arg, path }) => path.length > 0 || !filters.includes(arg));
  const integers = plain.filter(({ input }) => isInteger(input));
  const sizes = integers.filter(({ input: { name } }) => isSize({ name }));
  return {
    sizes,
    positions: integers.filter((each) => !sizes.includes(each) && isPosition({ name: each.input.name })),
    cursors: plain.filter(({ input }) => !isInteger(input) && isCursor({ name: input.name })),
    filters,
    orders: args.filter((arg) => !filters.includes(arg) && isOrder({ name: arg.name })),
  };
}

export function argumentsIn({ sizes, positions, cursors, filters, orders }: UsefulArguments): GraphQLArgument[] {
  return [...new Set([...[...sizes, ...positions, ...cursors].map(({ arg }) => arg), ...filters, ...orders])];
}

export function documentedBy(
  useful: UsefulArguments,
  placeOf: (argument: GraphQLArgument) => ParameterPath,
): Documented {
  const placesOf = (parameters: Parameter[]): ParameterPath[] =>
    parameters.map(({ arg, path }) => [...placeOf(arg), ...path]);
  return {
    sizes: placesOf(useful.sizes),
    positions: placesOf(useful.positions),
    cursors: placesOf(useful.cursors),
    filters: (field, format) =>
      useful.filters.flatMap((arg) =>
        boundsIn([arg], field.at(-1) ?? '').map(([, ...path]) => ({
          place: [...placeOf(arg), ...path],
          template: '{{since}}',
          format,
        })),
      ),
    orderings: (field, key) => useful.orders.flatMap((arg) => orderingIn(arg, placeOf(arg), field.at(-1) ?? '', key)),
  };
}
