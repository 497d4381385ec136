// Rewrites a GraphQL query so that the arguments of its list are variables, which the trials can set like any
// parameter.
import {
  buildClientSchema,
  type DocumentNode,
  type FieldNode,
  type GraphQLArgument,
  type GraphQLField,
  type GraphQLNamedType,
  getNamedType,
  getOperationAST,
  type IntrospectionQuery,
  isObjectType,
  Kind,
  type OperationDefinitionNode,
  parse,
  parseType,
  print,
  type SelectionSetNode,
  type VariableNode,
  valueFromASTUntyped,
  visit,
} from 'graphql';
import type { Json, JsonObject } from '../../base/support/json.ts';
import type { Documented } from './draft.ts';
import { argumentsIn, documentedBy, usefulArguments } from './graphql-arguments.ts';

export { getIntrospectionQuery } from 'graphql';

interface Step {
  node: FieldNode;
  field: GraphQLField<unknown, unknown>;
}

export interface GraphqlBody {
  query: string;
  variables: JsonObject;
}

const PAGE_INFO = '{ pageInfo { hasNextPage endCursor } }';

const variableNamed = (value: string): VariableNode => ({ kind: Kind.VARIABLE, name: { kind: Kind.NAME, value } });
const fieldsOf = (type: GraphQLNamedType | null | undefined): Record<string, Step['field']> =>
  isObjectType(type) ? type.getFields() : {};

/** The fields from the query's root down to the list. */
function stepsAlong(
  [name, ...rest]: string[],
  selections: SelectionSetNode | undefined,
  type: GraphQLNamedType | null | undefined,
): Step[] {
  const node = selections?.selections.find(
    (each): each is FieldNode => each.kind === Kind.FIELD && (each.alias ?? each.name).value === name,
  );
  const field = node && fieldsOf(type)[node.name.value];
  return node && field ? [{ node, field }, ...stepsAlong(rest, node.selectionSet, getNamedType(field.type))] : [];
}

function withPageInfo({ node, field }: Step): FieldNode['selectionSet'] {
  const pageInfo = fieldsOf(getNamedType(field.type)).pageInfo;
  if (!node.selectionSet || !pageInfo || !fieldsOf(getNamedType(pageInfo.type)).endCursor) return node.selectionSet;
  const others = node.selectionSet.selections.filter(
    (each) => each.kind !== Kind.FIELD || each.name.value !== 'pageInfo',
  );
  return {
    ...node.selectionSet,
    selections: [...others, ...(getOperationAST(parse(PAGE_INFO))?.selectionSet.selections ?? [])],
  };
}

/** A server refuses a query that declares a variable and does not use it. */
function withoutUnusedVariables(document: DocumentNode): DocumentNode {
  const used = new Set<string>();
  visit(document, { VariableDefinition: () => false, Variable: ({ name }) => void used.add(name.value) });
  return visit(document, { VariableDefinition: ({ variable }) => (used.has(variable.name.value) ? false : null) });
}

function rewrite(
  document: DocumentNode,
  operation: OperationDefinitionNode,
  list: Step,
  names: Map<GraphQLArgument, string>,
): string {
  const lifted = [...names];
  const kept = list.node.arguments?.filter((given) => !lifted.some(([arg]) => arg.name === given.name.value)) ?? [];
  const args = lifted.map(([arg, name]) => ({
    kind: Kind.ARGUMENT,
    name: variableNamed(arg.name).name,
    value: variableNamed(name),
  }));
  const declared = operation.variableDefinitions ?? [];
  const added = lifted
    .filter(([, name]) => !declared.some(({ variable }) => variable.name.value === name))
    .map(([arg, name]) => ({
      kind: Kind.VARIABLE_DEFINITION,
      variable: variableNamed(name),
      type: parseType(typeOf(arg)),
    }));
  const rewritten = visit(document, {
    OperationDefinition: (node) =>
      node === operation ? { ...node, variableDefinitions: [...declared, ...added] } : undefined,
    Field: (node) =>
      node === list.node ? { ...node, arguments: [...kept, ...args], selectionSet: withPageInfo(list) } : undefined,
  });
  return print(withoutUnusedVariables(rewritten));
}

/** An argument with a default may be left out, so its variable may be too. */
function typeOf({ type, defaultValue }: GraphQLArgument): string {
  return defaultValue === undefined ? String(type) : String(type).replace(/!$/, '');
}

/**
 * `path`: from `data` to the rows. `changed`: the field that says when a row changed.
 * Undefined where the list takes no arguments.
 */
export function liftArguments(
  given: GraphqlBody & { operationName?: string | undefined },
  introspection: Json,
  path: string[],
  changed: string,
): (GraphqlBody & { documented: Documented }) | undefined {
  const document = parse(given.query);
  const operation = getOperationAST(document, given.operationName);
  const root = buildClientSchema(introspection as unknown as IntrospectionQuery).getQueryType();
  const steps = stepsAlong(path, operation?.selectionSet, root);
  const list = steps.findLast(({ field }) => argumentsIn(usefulArguments(field.args, changed)).length > 0);
  if (!operation || !list) return undefined;
  const useful = usefulArguments(list.field.args, changed);
  const taken = new Set(operation.variableDefinitions?.map(({ variable }) => variable.name.value));
  const variables = { ...given.variables };
  const names = new Map<GraphQLArgument, string>();
  for (const arg of argumentsIn(useful)) {
    const value = list.node.arguments?.find(({ name }) => name.value === arg.name)?.value;
    const fresh = taken.has(arg.name) ? `${arg.name}Argument` : arg.name;
    names.set(arg, value?.kind === Kind.VARIABLE ? value.name.value : fresh);
    if (value && value.kind !== Kind.VARIABLE)
      variables[fresh] = structuredClone(valueFromASTUntyped(value, given.variables)) as Json;
  }
  const documented = documentedBy(useful, (arg) => ['body', 'variables', names.get(arg) ?? '']);
  return { query: rewrite(document, operation, list, names), variables, documented };
}
