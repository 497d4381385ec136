// Reads an OpenAPI 3 or Swagger 2 document. Only references within it are followed, so nothing more is fetched.
import { fieldOf, isObject, type Json, type JsonObject, ownProperty } from '../../base/support/json.ts';

export interface Parameter {
  name: string;
  description: string;
  in: 'query' | 'header' | 'body';
  required: boolean;
  /** Its type, format, bounds, default and choices. */
  schema: JsonObject;
}

export interface Operation {
  method: 'GET' | 'POST';
  path: string;
  /** Its summary, or else its id. */
  title: string;
  parameters: Parameter[];
  /**
   * The fields of its rows. Undefined where the document does not describe the answer, and empty where that is no list.
   */
  rowFields: string[] | undefined;
  /** The first way to sign in that it names: the schemes that go together, each with its `scopes`. */
  security: JsonObject[];
  /** The address of its first server, which may be relative to the document's own. */
  server: string;
  /** Whether its body is a form, and not JSON. */
  takesForm: boolean;
}

const MAX_DEPTH = 8;

const objectOf = (value: Json | undefined): JsonObject => (isObject(value) ? value : {});
const listOf = (value: Json | undefined): Json[] => (Array.isArray(value) ? value : []);
const textOf = (value: Json | undefined): string => (typeof value === 'string' ? value : '');

export function isOpenApi(document: Json): document is JsonObject {
  return isObject(document) && (document.openapi ?? document.swagger) !== undefined && isObject(document.paths);
}

export class OpenApiDocument {
  readonly #root: JsonObject;

  constructor(root: JsonObject) {
    this.#root = root;
  }

  #serverOf(servers: Json | undefined): string {
    const { host, basePath, schemes } = this.#root;
    if (host)
      return `${listOf(schemes).includes('https') || !schemes ? 'https' : 'http'}://${textOf(host)}${textOf(basePath)}`;
    const { url, variables } = objectOf(listOf(servers ?? this.#root.servers)[0]);
    return textOf(url ?? basePath).replace(/\{([^{}]+)\}/g, (_, name: string) =>
      String(objectOf(ownProperty(variables, name)).default ?? ''),
    );
  }

  get operations(): Operation[] {
    return Object.entries(objectOf(this.#root.paths)).flatMap(([path, item]) => {
      const common = this.#resolve(item);
      return (['GET', 'POST'] as const).flatMap((method) => {
        const operation = common[method.toLowerCase()];
        if (!isObject(operation)) return [];
        const title = textOf(operation.summary) || textOf(operation.operationId);
        const parameters = this.#parametersOf(operation, listOf(common.parameters));
        return {
          method,
          path,
          title,
          parameters,
          rowFields: this.#rowFieldsOf(operation),
          security: this.#securityOf(operation),
          server: this.#serverOf(operation.servers ?? common.servers),
          takesForm: this.#takesForm(operation),
        };
      });
    });
  }

  /** Follows `$ref`, merges `allOf`, and takes the first choice that is not null of `anyOf` and `oneOf`. */
  #resolve(value: Json | undefined, depth = 0): JsonObject {
    const { $ref, allOf, anyOf, oneOf, ...own } = objectOf(value);
    if (depth > MAX_DEPTH) return own;
    const steps = textOf($ref).startsWith('#/') ? textOf($ref).slice(2).split('/') : undefined;
    const target = steps
      ?.map((step) => step.replaceAll('~1', '/').replaceAll('~0', '~'))
      .reduce<Json | undefined>(ownProperty, this.#root);
    const choice = listOf(anyOf ?? oneOf).find((each) => objectOf(each).type !== 'null');
    const parts: JsonObject[] = [
      ...[target, choice, ...listOf(allOf)].flatMap((part) => (part ? [this.#resolve(part, depth + 1)] : [])),
      own,
    ];
    const properties = Object.assign({}, ...parts.map((part) => objectOf(part.properties))) as JsonObject;
    const required = parts.flatMap((part) => listOf(part.required));
    return Object.assign({}, ...parts, { properties }, required.length > 0 && { required }) as JsonObject;
  }

  /** The schema of a request's or an answer's body. */
  #bodyOf(holder: Json | undefined): JsonObject | undefined {
    const { content, schema } = this.#resolve(holder);
    const types = Object.entries(objectOf(content));
    const [, media] =
      types.find(([type]) => /json|\*/.test(type)) ?? types.find(([type]) => type.includes('urlencoded')) ?? [];
    const found = schema ?? objectOf(media).schema;
    return found === undefined ? undefined : this.#resolve(found);
  }

  #takesForm({ parameters, requestBody }: JsonObject): boolean {
    const types = Object.keys(objectOf(this.#resolve(requestBody).content)).join();
    return (
      listOf(parameters).some((each) => this.#resolve(each).in === 'formData') ||
      (types.includes('urlencoded') && !types.includes('json'))
    );
  }

  #membersOf(
    object: JsonObject | undefined,
    place: Parameter['in'],
    nameOf = (name: string): string => name,
  ): Parameter[] {
    return Object.entries(objectOf(object?.properties)).map(([name, property]) => {
      const schema = this.#resolve(property);
      return {
        name: nameOf(name),
        description: textOf(schema.description),
        in: place,
        required: listOf(object?.required).includes(name),
        schema,
      };
    });
  }

  #parametersOf(operation: JsonObject, common: Json[]): Parameter[] {
    const given = [...common, ...listOf(operation.parameters)].map((each) => this.#resolve(each));
    // An operation's own parameter overrides that of its path.
    const all = [...new Map(given.map((each) => [`${each.in} ${each.name}`, each])).values()];
    const plain = all.flatMap((each): Parameter[] => {
      const place = each.in === 'formData' ? 'body' : each.in;
      if (each.in === 'body' || (place !== 'query' && place !== 'header' && place !== 'body')) return [];
      const name = textOf(each.name);
      const own = this.#resolve(each.schema);
      // An object, such as Spring's `pageable`, is sent as one parameter for each of its members.
      const members =
        place === 'query'
          ? this.#membersOf(own, place, (member) => (each.style === 'deepObject' ? `${name}[${member}]` : member))
          : [];
      const parameter = {
        name,
        description: textOf(each.description),
        in: place,
        required: each.required === true,
        schema: { ...each, ...own },
      } as const;
      return members.length > 0
        ? members.map((member) => ({ ...member, required: member.required && parameter.required }))
        : [parameter];
    });
    return [
      ...plain,
      ...this.#membersOf(this.#bodyOf(operation.requestBody ?? all.find((each) => each.in === 'body')), 'body'),
    ];
  }

  #rowFieldsOf({ responses }: JsonObject): string[] | undefined {
    const rowsIn = (schema: JsonObject, depth: number): string[] => {
      if (schema.items) return Object.keys(objectOf(this.#resolve(schema.items).properties));
      const inner = depth < 2 ? Object.values(objectOf(schema.properties)) : [];
      return inner.flatMap((property) => rowsIn(this.#resolve(property), depth + 1));
    };
    const schema = this.#bodyOf(objectOf(responses)['200'] ?? objectOf(responses).default);
    const isDescribed = schema && Object.keys(objectOf(this.#resolve(schema.items ?? schema).properties)).length > 0;
    return isDescribed ? rowsIn(schema, 0) : undefined;
  }

  #securityOf(operation: JsonObject): JsonObject[] {
    const ways = listOf(operation.security ?? this.#root.security).map((each) => Object.entries(objectOf(each)));
    const schemes = fieldOf(this.#root, 'components.securitySchemes') ?? this.#root.securityDefinitions;
    return (ways.find((way) => way.length > 0) ?? []).map(([name, scopes]) => ({
      ...this.#resolve(ownProperty(schemes, name)),
      scopes,
    }));
  }
}
