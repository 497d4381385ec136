import { compile, isRegistered, register, TreeInterpreter, TYPE_STRING } from '@jmespath-community/jmespath';
import { isObject, type Json, ownProperty } from '../support/json.ts';

/** A JMESPath expression, compiled. */
export interface Expression {
  text: string;
  /** Every field name that it mentions. */
  names: string[];
  /** The steps, where it is nothing but a path such as `a.b.c`. */
  path: string[] | undefined;
  /** Whether it calls `header()` or `status()`. */
  usesAnswer: boolean;
  /** Null where nothing matches. Throws where a function meets a value of the wrong type. */
  read(value: Json, answer?: AnswerHead): Json;
}

export interface AnswerHead {
  status: number;
  /** With names in lower case. */
  headers: Record<string, string | undefined>;
}

// JMESPath functions are global and get no context, so the answer waits here for the length of one evaluation.
let currentAnswer: AnswerHead | undefined;

register('header', ([name]) => ownProperty(currentAnswer?.headers as Json, String(name).toLowerCase()) ?? null, [
  { types: [TYPE_STRING] },
]);
register('status', () => currentAnswer?.status ?? null, []);
// Some systems want the parts of a session joined and encoded before it is sent back.
register('base64', ([text]) => Buffer.from(String(text)).toString('base64'), [{ types: [TYPE_STRING] }]);

function nodesOf(node: unknown): Record<string, unknown>[] {
  if (Array.isArray(node)) return node.flatMap(nodesOf);
  if (!isObject(node)) return [];
  // A literal's value is data, and must not be taken for more nodes.
  return node.type === 'Literal' ? [node] : [node, ...Object.values(node).flatMap(nodesOf)];
}

function accessorFor(path: string[]): (value: Json) => Json {
  const [first = ''] = path;
  if (path.length === 1) return (value) => ownProperty(value, first) ?? null;
  return (value) => path.reduce<Json | undefined>(ownProperty, value) ?? null;
}

function compileJmesPath(text: string): Expression {
  const tree = compile(text);
  const nodes = nodesOf(tree);
  const functions = nodes.filter((node) => node.type === 'Function').map((node) => String(node.name));
  const unknown = functions.find((name) => !isRegistered(name));
  if (unknown) throw new Error(`there is no function ${unknown}()`);
  const names = nodes.filter((node) => node.type === 'Field').map((node) => String(node.name));
  const path = nodes.every((node) => node.type === 'Field' || node.type === 'Subexpression') ? names : undefined;
  const search = (value: Json, answer?: AnswerHead): Json => {
    currentAnswer = answer;
    return (TreeInterpreter.search(tree, value) as Json | undefined) ?? null;
  };
  const usesAnswer = functions.includes('header') || functions.includes('status');
  return { text, names, path, usesAnswer, read: path ? accessorFor(path) : search };
}

/** Text such as `Item No.`, `order-id` or `@odata.count`, which JMESPath would want in double quotes. */
function isUnquotedName(text: string): boolean {
  return !/["'`[\]{}|&<>=!*]|^\(|\S\(|^[@$]$/.test(text) && /[^\w.]|^\d/.test(text);
}

/** A dot may be part of a name, or stand between two. */
function lookUp(value: Json | undefined, name: string): Json | undefined {
  let found = ownProperty(value, name);
  for (
    let dot = name.indexOf('.');
    found === undefined && dot >= 0 && isObject(value);
    dot = name.indexOf('.', dot + 1)
  )
    found = lookUp(ownProperty(value, name.slice(0, dot)), name.slice(dot + 1));
  return found;
}

/** `a-b` is also arithmetic. It is read as that where the data has no such name, but has its parts. */
function compileName(text: string): Expression {
  let formula: Expression | undefined;
  try {
    formula = compileJmesPath(text);
  } catch {
    // It is only a name.
  }
  const read = (value: Json): Json => {
    const found = lookUp(value, text);
    if (found !== undefined) return found;
    const operands = text.replace(/[@$]\./g, '').match(/[a-z_][\w.]*/gi) ?? [];
    const computable = operands.length === 0 || operands.some((operand) => lookUp(value, operand) !== undefined);
    const spaced =
      /^[@$]\.|\s[-+/%?]\s/.test(text) || operands.every((operand) => lookUp(value, operand) !== undefined);
    return formula && computable && spaced ? formula.read(value) : null;
  };
  const names = [...new Set([text, ...text.split('.'), ...(formula?.names ?? [])])];
  return {
    text,
    names,
    path: formula && /\s[-+/%?]\s/.test(text) ? undefined : text.split('.'),
    usesAnswer: false,
    read,
  };
}

export function compileExpression(text: string): Expression {
  return isUnquotedName(text.trim()) ? compileName(text.trim()) : compileJmesPath(text);
}

/** JMESPath's idea of truth: zero is true, and everything empty is false. */
export function isTruthy(value: Json): boolean {
  if (value === null || value === false || value === '') return false;
  return typeof value !== 'object' || Object.keys(value).length > 0;
}

const FALSE_TEXT = /^\s*(0|false|no|n|f)\s*$/i;

/** A WMS's idea of truth: 0, "false", "N" and their like are false too. Undefined where there is no value. */
export function flagIn(value: Json): boolean | undefined {
  if (value === null) return undefined;
  return isTruthy(value) && (typeof value === 'object' || !FALSE_TEXT.test(String(value)));
}
