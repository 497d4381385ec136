import type * as Xml from 'fast-xml-parser';
import { messageOf } from '../support/errors.ts';
import { isObject, type Json } from '../support/json.ts';
import { lazily } from '../support/lazy.ts';
import { FormatError, MAX_NESTING } from './limits.ts';

const xml = lazily<typeof Xml>('fast-xml-parser');

// Values stay text, so that 007 stays 007. Attributes are read like child elements.
const OPTIONS: Xml.X2jOptions = {
  parseTagValue: false,
  ignoreAttributes: false,
  attributeNamePrefix: '',
  textNodeName: 'text',
  removeNSPrefix: true,
  ignoreDeclaration: true,
  ignorePiTags: true,
  htmlEntities: true,
  maxNestedTags: MAX_NESTING,
  // With no declared entities, every one is a single character.
  processEntities: {
    enabled: true,
    maxTotalExpansions: Number.POSITIVE_INFINITY,
    maxExpandedLength: Number.POSITIVE_INFINITY,
  },
};

/** An element with `xsi:nil` has no value, whatever other attributes it has. */
function withNulls(value: Json): Json {
  if (Array.isArray(value)) return value.map(withNulls);
  if (!isObject(value)) return value;
  const { nil, ...rest } = value;
  if (nil === 'true' || nil === '1') return null;
  if (nil !== 'false' && nil !== '0')
    return Object.fromEntries(Object.entries(value).map(([name, item]) => [name, withNulls(item)]));
  return Object.keys(rest).every((name) => name === 'text') ? (rest.text ?? '') : withNulls(rest);
}

export function parseXml(text: string): Json {
  if (/<!ENTITY/.test(text)) throw new FormatError('the XML declares entities of its own, and the limit is none');
  const verdict = xml().XMLValidator.validate(text.trimStart());
  if (verdict !== true) throw new FormatError(`the XML is cut off or not well-formed, near line ${verdict.err.line}`);
  try {
    const document = new (xml().XMLParser)(OPTIONS).parse(text) as Json;
    return /:nil\s*=/.test(text) ? withNulls(document) : document;
  } catch (error) {
    const deep = /nested/i.test(messageOf(error));
    throw new FormatError(
      deep ? `the XML is nested deeper than the limit of ${MAX_NESTING} levels` : 'the XML cannot be read',
    );
  }
}
