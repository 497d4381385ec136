import { promisify } from 'node:util';
import { brotliDecompress, gunzip, inflate, inflateRaw } from 'node:zlib';
import { isGzip } from '../decode/text.ts';
import { codeOf } from '../support/errors.ts';
import { formatSize } from '../support/units.ts';
import { RequestError } from './request-error.ts';

export function tooLarge(limit: number): RequestError {
  return new RequestError(
    `the answer is larger than max_body (${formatSize(limit)}); ask for smaller pages, or raise it`,
    'refused',
    {
      tooSlow: true,
    },
  );
}

function unpackerFor(bytes: Buffer, coding: string | undefined): typeof gunzip | undefined {
  if (coding === 'br') return brotliDecompress;
  // "deflate" is sent both with and without its zlib wrapper.
  if (coding === 'deflate') return ((bytes[0] ?? 0) & 0x0f) === 8 ? inflate : inflateRaw;
  return isGzip(bytes) ? gunzip : undefined;
}

/** Undoes `Content-Encoding`. Gzip goes by the bytes, since servers both omit and misapply the label. */
export async function decompress(body: Buffer, contentEncoding: string | undefined, limit: number): Promise<Buffer> {
  const codings = (contentEncoding ?? '').toLowerCase().split(/\s*,\s*/, 3);
  let bytes = body;
  try {
    for (const coding of [...codings.reverse(), undefined]) {
      const unpack = bytes.length > 0 && unpackerFor(bytes, coding);
      if (unpack) bytes = await promisify(unpack)(bytes, { maxOutputLength: limit });
    }
    return bytes;
  } catch (error) {
    if (codeOf(error) === 'ERR_BUFFER_TOO_LARGE') throw tooLarge(limit);
    throw new RequestError('the compressed answer is cut off or damaged', 'unreadable', { retry: true });
  }
}
