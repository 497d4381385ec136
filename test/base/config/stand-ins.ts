import assert from 'node:assert/strict';
import { generateKeyPairSync } from 'node:crypto';
import { jwtVerify } from 'jose';
import { reply } from '../../helpers/world.ts';

// One stand-in for each preset's WMS. A failed assertion is answered with a 400, so a wrong request fails the poll.

const PAGE_CAP = 2;
const TOKEN = 'issued-token';

const { privateKey, publicKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
export const KEY_PEM = privateKey.export({ type: 'pkcs8', format: 'pem' });

export const CREDENTIALS = {
  WMS_USER: 'slotting',
  WMS_PASSWORD: 'pass word&1',
  WMS_TOKEN: 'static-token',
  WMS_REFRESH_TOKEN: 'lasting-token',
  WMS_API_KEY: 'api-key-1',
  WMS_API_SECRET: 'api-secret-1',
  WMS_CLIENT_ID: 'client-1',
  WMS_CLIENT_SECRET: 'client-secret-1',
  WMS_CLIENT_KEY: btoa('client-1:client-secret-1'),
  WMS_DATABASE: 'acme-live',
  WMS_COMPANY: 'usmf',
  WMS_ORGANIZATION: 'ACME-ORG',
  WMS_FACILITY: 'ACME-DC1',
  WMS_WAREHOUSE: 'W171',
  WMS_FACILITY_ID: '4',
  WMS_LOCATION_ID: '12',
  WMS_CERTIFICATE_ID: 'certificate-1',
  WMS_PRIVATE_KEY: 'key.pem',
};
const { WMS_USER, WMS_PASSWORD, WMS_CLIENT_ID, WMS_CLIENT_SECRET, WMS_WAREHOUSE } = CREDENTIALS;

/** Holds lines of `{ id, sku, bin, units, at, done, cancelled, elsewhere }`, and notes the ids that it has sent. */
export class Warehouse {
  lines = [];
  sent = [];

  /** The same lines, for the endpoints other than the picks. */
  get unwatched() {
    return Object.assign(new Warehouse(), { lines: this.lines });
  }

  /** The ids and rows of the lines, newest first, so that a query has to ask for any other order. */
  table(toRow) {
    return this.lines.toSorted((a, b) => b.at - a.at).map((line) => ({ id: line.id, row: toRow(line) }));
  }

  /** Answers a query whose conditions are `[field, operator, value]`. A row's fields may be dotted paths. */
  select(toRow, { where, order = [], fields, offset, size }) {
    assert(
      Number.isInteger(offset) && offset >= 0 && Number.isInteger(size) && size > 0,
      `bad paging: ${offset}, ${size}`,
    );
    const found = this.table(toRow).filter(({ row }) => where.every((condition) => matches(row, condition)));
    for (const name of order.toReversed()) found.sort((a, b) => compare(fieldOf(a.row, name), fieldOf(b.row, name)));
    const page = found.slice(offset, offset + Math.min(size, PAGE_CAP));
    this.sent.push(...page.map(({ id }) => id));
    const rows = page.map(({ row }) =>
      fields ? Object.fromEntries(fields.map((name) => [name, fieldOf(row, name)])) : row,
    );
    const end = offset + rows.length;
    return { rows, total: found.length, end, more: end < found.length };
  }
}

function fieldOf(row, name) {
  const value = name.split('.').reduce((parent, step) => parent?.[step], row);
  assert(value !== undefined, `there is no field ${name}`);
  return value;
}

function compare(a, b) {
  const [x, y] = [a, b].map((value) => (/^\d{4}-\d\d-\d\d/.test(value) ? instantOf(value) : value));
  return x < y ? -1 : Number(x > y);
}

function instantOf(text) {
  const instant = Date.parse(/(Z|[+-]\d\d:\d\d)$/.test(text) ? text : `${text.replace(' ', 'T')}Z`);
  assert(!Number.isNaN(instant), `${text} is not a time`);
  return instant;
}

function matches(row, [name, operator, wanted]) {
  const value = fieldOf(row, name);
  if (operator === '=') return value === wanted;
  if (operator === 'descendants of') return fieldOf(row, 'site') === wanted;
  if (operator === 'in') return wanted.includes(value);
  const order = compare(value, wanted);
  const result = { '>=': order >= 0, '<=': order <= 0, '<': order < 0 }[operator];
  assert(result !== undefined, `there is no operator ${operator}`);
  return result;
}

const iso = (at) => new Date(at).toISOString();
const wholeSeconds = (at) => iso(at).slice(0, 19);
const spaced = (at) => wholeSeconds(at).replace('T', ' ');
const basic = (name, secret) => `Basic ${btoa(`${name}:${secret}`)}`;
const urlOf = (request) => new URL(request.url, `http://${request.headers.host}`);
const routeOf = (request) => `${request.method} ${decodeURIComponent(urlOf(request).pathname)}`;
const ascending = (text) => text.split(',').map((part) => part.trim().replace(/ asc$/, ''));
const issued = () => ({ access_token: TOKEN, token_type: 'Bearer', expires_in: 3600 });

function only(given, names) {
  for (const name of Object.keys(given)) assert(names.includes(name), `there is no parameter ${name}`);
  return given;
}

const queryOf = (request, names) => only(Object.fromEntries(urlOf(request).searchParams), names);

function jsonOf(request, names) {
  assert.match(request.headers['content-type'], /^application\/json/);
  return only(request.json, names);
}

function formOf(request) {
  assert.match(request.headers['content-type'], /^application\/x-www-form-urlencoded/);
  return Object.fromEntries(new URLSearchParams(request.text));
}

function parts(text, pattern) {
  const found = pattern.exec(text);
  assert(found, `cannot read ${text}`);
  return found.slice(1);
}

function linkTo(request, name, value) {
  const url = urlOf(request);
  const kept = url.search
    .slice(1)
    .split('&')
    .filter((pair) => !decodeURIComponent(pair).startsWith(`${name}=`));
  return `${url.origin}${url.pathname}?${kept.join('&')}&${name}=${value}`;
}

function odataCondition(text) {
  const [name, operator, literal] = parts(text, /^(\w+) (eq|ge) (\S+)$/);
  if (operator === 'ge') return [name, '>=', parts(literal, /^([\d-]{10}T[\d:]{8}(?:Z|[+-]\d\d:\d\d))$/)[0]];
  if (literal === 'true' || literal === 'false') return [name, '=', literal === 'true'];
  const [type, value] = parts(literal, /^(?:Microsoft\.Dynamics\.DataEntities\.(\w+))?'(.*)'$/);
  assert.equal(
    type,
    { WarehouseWorkType: 'WHSWorkType', WarehouseWorkStatus: 'WHSWorkStatus' }[name],
    `wrong type for ${name}`,
  );
  return [name, '=', value];
}

function odata(warehouse, request, toRow, ownParameters = []) {
  const query = queryOf(request, ['$filter', '$orderby', '$select', '$skiptoken', ...ownParameters]);
  const { rows, end, more } = warehouse.select(toRow, {
    where: query.$filter.split(' and ').map(odataCondition),
    order: ascending(query.$orderby),
    fields: query.$select.split(','),
    offset: Number(query.$skiptoken ?? 0),
    size: Number(parts(request.headers.prefer, /^odata\.maxpagesize=(\d+)$/)[0]),
  });
  return { value: rows, ...(more && { '@odata.nextLink': linkTo(request, '$skiptoken', end) }) };
}

function generic(warehouse, request) {
  if (request.headers.authorization !== `Bearer ${CREDENTIALS.WMS_TOKEN}`) return reply(401);
  assert.equal(routeOf(request), 'GET /picks');
  const query = queryOf(request, ['updated_since', 'offset', 'limit']);
  const toRow = ({ id, sku, bin, units, at, done }) => ({
    id,
    sku,
    location: bin,
    quantity: units,
    status: done ? 'done' : 'open',
    picked_at: done ? iso(at) : null,
    updated_at: iso(at),
  });
  const where = [['updated_at', '>=', query.updated_since]];
  const { rows, total } = warehouse.select(toRow, { where, offset: Number(query.offset), size: Number(query.limit) });
  return { count: total, results: rows };
}

function oracleWms(warehouse, request) {
  if (request.headers.authorization !== basic(WMS_USER, WMS_PASSWORD)) return reply(401);
  assert.equal(routeOf(request), 'GET /wms/lgfapi/v10/entity/allocation/');
  const facility = 'order_dtl_id__order_id__facility_id__code';
  const query = queryOf(request, [
    'mod_ts__gte',
    'ordering',
    'page_mode',
    'page_size',
    'values_list',
    'cursor',
    facility,
  ]);
  assert.equal(query.page_mode, 'sequenced');
  assert(Number(query.page_size) <= 1250, 'page_size is too large');
  const local = (at) => `${wholeSeconds(at - 5 * 3_600_000)}.000000-05:00`;
  const toRow = ({ id, sku, bin, units, at, done, elsewhere }) => ({
    id,
    [facility]: elsewhere ? 'OTHER' : CREDENTIALS.WMS_FACILITY,
    order_dtl_id__order_id__company_id__code: 'Acme',
    from_inventory_id__item_id__code: sku,
    pick_locn_str: done ? bin : '',
    alloc_qty: units,
    picked_ts: done ? local(at) : null,
    mod_ts: local(at),
  });
  const { rows, end, more } = warehouse.select(toRow, {
    where: [
      ['mod_ts', '>=', query.mod_ts__gte],
      [facility, '=', query[facility]],
    ],
    order: query.ordering.split(','),
    fields: query.values_list.split(','),
    offset: Number(query.cursor ?? 0),
    size: Number(query.page_size),
  });
  if (rows.length === 0) return reply(404, { code: 'NOT_FOUND' });
  return { next_page: more ? linkTo(request, 'cursor', end) : null, previous_page: null, results: rows };
}

function sapEwm(warehouse, request) {
  if (request.headers.authorization !== basic(WMS_USER, WMS_PASSWORD)) return reply(401);
  assert.equal(
    routeOf(request),
    'GET /sap/opu/odata4/sap/api_warehouse_order_task_2/srvd_a2x/sap/warehouseorder/0001/WarehouseTask',
  );
  assert(!request.url.includes('+'), 'in an OData URL a space is %20, and + is a plus sign');
  return odata(warehouse, request, ({ id, sku, bin, units, at, done }) => ({
    EWMWarehouse: WMS_WAREHOUSE,
    WarehouseTask: String(100_000_000 + id),
    WarehouseTaskItem: '1',
    WarehouseTaskStatus: done ? 'C' : '',
    WarehouseProcessCategory: '2',
    IsHandlingUnitWarehouseTask: false,
    Product: sku,
    SourceStorageBin: bin,
    ActualQuantityInBaseUnit: done ? units : 0,
    WhseTaskConfUTCDateTime: done ? `${wholeSeconds(at)}Z` : null,
    WhseTaskLastChgUTCDateTime: `${wholeSeconds(at)}Z`,
  }));
}

function dynamics365(warehouse, request) {
  if (routeOf(request) === 'POST /oauth/token') {
    const client = { client_id: WMS_CLIENT_ID, client_secret: WMS_CLIENT_SECRET };
    assert.deepEqual(formOf(request), {
      grant_type: 'client_credentials',
      scope: `${urlOf(request).origin}/.default`,
      ...client,
    });
    return issued();
  }
  if (request.headers.authorization !== `Bearer ${TOKEN}`) return reply(401);
  assert.equal(routeOf(request), 'GET /data/WarehouseWorkLines');
  assert.equal(urlOf(request).searchParams.get('cross-company'), 'true');
  const toRow = ({ id, sku, size, bin, units, at, done }) => ({
    dataAreaId: CREDENTIALS.WMS_COMPANY,
    WarehouseId: WMS_WAREHOUSE,
    WarehouseWorkId: `WORK-${Math.floor(id / 2)}`,
    WorkLineNumber: (id % 2) + 1,
    WarehouseWorkType: done ? 'Pick' : 'Put',
    WarehouseWorkStatus: 'Closed',
    ItemNumber: sku,
    ProductConfigurationId: '',
    ProductSizeId: size ?? '',
    ProductColorId: '',
    ProductStyleId: null,
    ProductVersionId: '',
    WorkQuantityUnitSymbol: 'ea',
    WarehouseLocationId: bin,
    WorkQuantity: units,
    WarehouseWorkClosedDateTime: `${wholeSeconds(at)}Z`,
  });
  return odata(warehouse, request, toRow, ['cross-company']);
}

function manhattanActive(warehouse, request) {
  if (routeOf(request) === 'POST /oauth/token') {
    if (request.headers.authorization !== basic(WMS_CLIENT_ID, WMS_CLIENT_SECRET)) return reply(401);
    assert.deepEqual(formOf(request), { grant_type: 'password', username: WMS_USER, password: WMS_PASSWORD });
    return issued();
  }
  if (request.headers.authorization !== `Bearer ${TOKEN}`) return reply(401);
  assert.equal(routeOf(request), 'POST /task/api/task/taskDetail/search');
  assert.equal(request.headers.selectedorganization, CREDENTIALS.WMS_ORGANIZATION);
  assert.equal(request.headers.selectedlocation, CREDENTIALS.WMS_FACILITY);
  const { Query, Sort, Size, Page } = jsonOf(request, ['Query', 'Sort', 'Size', 'Page']);
  const toRow = ({ id, sku, bin, units, at, done }) => ({
    TaskDetailId: `detail-${id}`,
    TypeId: 'PICK/PACK',
    Status: done ? '8000' : '1000',
    ItemId: sku,
    SourceLocationId: bin,
    CompletedQuantity: done ? units : 0,
    UpdatedTimestamp: iso(at).slice(0, -1),
  });
  const { rows, total } = warehouse.select(toRow, {
    where: Query.split(' and ').map((text) => parts(text, /^(\w+) (=|>=) '([^']*)'$/)),
    order: Sort.map(({ attribute, direction }) =>
      direction === 'asc' ? attribute : assert.fail(`cannot sort ${direction}`),
    ),
    offset: Page * Math.min(Size, PAGE_CAP),
    size: Size,
  });
  return { success: true, header: { totalCount: total, page: Page }, data: rows };
}

function extensiv(warehouse, request) {
  if (routeOf(request) === 'POST /AuthServer/api/Token') {
    if (request.headers.authorization !== basic(WMS_CLIENT_ID, WMS_CLIENT_SECRET)) return reply(401);
    assert.deepEqual(jsonOf(request, ['grant_type', 'user_login']), {
      grant_type: 'client_credentials',
      user_login: WMS_USER,
    });
    return issued();
  }
  if (request.headers.authorization !== `Bearer ${TOKEN}`) return reply(401);
  assert.equal(routeOf(request), 'GET /orders');
  assert.equal(request.headers.accept, 'application/json');
  const query = queryOf(request, ['detail', 'itemdetail', 'rql', 'sort', 'pgsiz', 'pgnum']);
  assert.deepEqual([query.detail, query.itemdetail], ['OrderItems', 'AllocationsWithDetail']);
  const toRow = ({ id, sku, bin, units, at, done, elsewhere }) => {
    const allocation = { ReceiveItemId: 900, Qty: units, Detail: { LocationIdentifier: { NameKey: { Name: bin } } } };
    const time = wholeSeconds(at);
    // Picked and still open, closed with no pick date, or canceled after its pick.
    const picked = id % 2 ? { Status: 0, PickDoneDate: time } : { Status: 1, ProcessDate: time };
    const progress = done ? picked : { Status: 2, PickDoneDate: time };
    return {
      ReadOnly: {
        OrderId: id,
        LastModifiedDate: time,
        FacilityIdentifier: { Id: elsewhere ? 5 : 4 },
        CustomerIdentifier: { Name: 'Acme' },
        ...progress,
      },
      OrderItems: [
        { ItemIdentifier: { Sku: sku }, ReadOnly: { OrderItemId: id * 10, Allocations: [allocation] } },
        { ItemIdentifier: { Sku: 'BACKORDERED' }, ReadOnly: { OrderItemId: id * 10 + 1, Allocations: [] } },
      ],
    };
  };
  const [site, id, field, since] = parts(query.rql, /^([\w.]+)==(\d+);([\w.]+)=ge=([\d-]{10}T[\d:]{8})$/);
  const size = Number(query.pgsiz);
  const offset = (Number(query.pgnum) - 1) * Math.min(size, PAGE_CAP);
  const { rows, total } = warehouse.select(toRow, {
    where: [
      [site, '=', Number(id)],
      [field, '>=', since],
    ],
    order: [query.sort],
    offset,
    size,
  });
  return { TotalResults: total, ResourceList: rows };
}

const outOfCreditsOnce = new WeakSet();

function shiphero(warehouse, request) {
  if (routeOf(request) === 'POST /auth/refresh') {
    return jsonOf(request, ['refresh_token']).refresh_token === CREDENTIALS.WMS_REFRESH_TOKEN ? issued() : reply(403);
  }
  if (request.headers.authorization !== `Bearer ${TOKEN}`) return reply(401);
  assert.equal(routeOf(request), 'POST /graphql');
  const { query, variables } = jsonOf(request, ['query', 'variables']);
  const [from, to] = parts(query, /picks_per_day\(date_from: \$(\w+), date_to: \$(\w+)\)/).map(
    (name) => variables[name],
  );
  const [first, after] = parts(query, /data\(first: \$(\w+), after: \$(\w+)\)/).map((name) => variables[name]);
  assert.match(query, /pageInfo { hasNextPage endCursor }/);
  if (after && !outOfCreditsOnce.has(warehouse)) {
    outOfCreditsOnce.add(warehouse);
    return { errors: [{ code: 30, message: 'Not enough credits' }], data: { picks_per_day: null } };
  }
  const toRow = ({ id, sku, bin, units, at, done }) => ({
    id: btoa(`Pick:${id}`),
    sku,
    inventory_bin: bin,
    picked_quantity: done ? units : 0,
    created_at: wholeSeconds(at),
  });
  const { rows, end, more } = warehouse.select(toRow, {
    where: [
      ['created_at', '>=', from],
      ['created_at', '<=', to],
    ],
    order: ['created_at'],
    fields: parts(query, /edges { node { ([\w ]+) } }/)[0].split(' '),
    offset: after === null ? 0 : Number(atob(after)),
    size: first,
  });
  const pageInfo = { hasNextPage: more, endCursor: rows.length > 0 ? btoa(String(end)) : null };
  return { data: { picks_per_day: { data: { edges: rows.map((node) => ({ node })), pageInfo } } } };
}

function checkSpacedTimes(conditions, field) {
  for (const [name, , value] of conditions) if (name === field) assert.match(value, /^[\d-]{10} [\d:]{8}$/);
  return conditions;
}

function odoo(warehouse, request) {
  if (request.headers.authorization !== `Bearer ${CREDENTIALS.WMS_API_KEY}`) return reply(401);
  const [model] = parts(routeOf(request), /^POST \/json\/2\/([\w.]+)\/search_read$/);
  assert.equal(request.headers['x-odoo-database'], CREDENTIALS.WMS_DATABASE);
  const { domain, fields, order, offset, limit } = jsonOf(request, [
    'domain',
    'context',
    'fields',
    'order',
    'offset',
    'limit',
  ]);
  if (model === 'stock.warehouse')
    return [
      {
        id: 1,
        code: WMS_WAREHOUSE,
        lot_stock_id: [8, 'WH/Stock'],
        wh_output_stock_loc_id: [9, 'WH/Output'],
        wh_pack_stock_loc_id: false,
      },
    ];
  const toRow = ({ id, sku, bin, units, at, done, elsewhere }) => ({
    id,
    default_code: sku,
    name: 'Shelf',
    product_id: [id, 'Shelf'],
    location_id: Object.assign([id + 80, `WH/Stock/${bin}`], {
      usage: 'internal',
      warehouse_id: { code: elsewhere ? 'OTHER' : WMS_WAREHOUSE },
    }),
    location_dest_id: Object.assign(id % 2 ? [9, 'WH/Output'] : [5, 'Customers'], {
      usage: id % 2 ? 'internal' : 'customer',
    }),
    location_dest_usage: id % 2 ? 'internal' : 'customer',
    owner_id: [3, 'Acme'],
    lot_id: false,
    quantity: units / 12,
    quantity_product_uom: units,
    state: done ? 'done' : 'assigned',
    date: spaced(at),
    write_date: spaced(at),
  });
  const query = {
    where: checkSpacedTimes(domain, 'write_date'),
    order: ascending(order),
    fields: ['id', ...fields],
    offset,
    size: limit,
  };
  return (model === 'stock.move.line' ? warehouse : warehouse.unwatched).select(toRow, query).rows;
}

function erpnext(warehouse, request) {
  if (request.headers.authorization !== `token ${CREDENTIALS.WMS_API_KEY}:${CREDENTIALS.WMS_API_SECRET}`)
    return reply(401);
  const [doctype] = parts(routeOf(request), /^GET \/api\/resource\/(Stock Ledger Entry|Bin)$/);
  const query = queryOf(request, ['fields', 'filters', 'order_by', 'limit_start', 'limit_page_length']);
  const toRow = ({ id, sku, bin, units, at, done, cancelled, elsewhere }) => ({
    site: elsewhere ? 'OTHER' : WMS_WAREHOUSE,
    name: `bin-${id}`,
    company: 'Acme',
    voucher_type: 'Delivery Note',
    voucher_detail_no: `line-${id}`,
    item_code: sku,
    warehouse: bin,
    actual_qty: done ? -units : units,
    is_cancelled: cancelled ? 1 : 0,
    posting_date: iso(at).slice(0, 10),
    posting_time: iso(at).slice(11, 19).replace(/^0/, ''),
    creation: `${spaced(at)}.000000`,
    modified: `${spaced(cancelled ?? at)}.000000`,
  });
  const { rows } = (doctype === 'Bin' ? warehouse.unwatched : warehouse).select(toRow, {
    where: checkSpacedTimes(JSON.parse(query.filters), 'modified'),
    order: ascending(query.order_by),
    fields: JSON.parse(query.fields),
    offset: Number(query.limit_start),
    size: Number(query.limit_page_length),
  });
  return { data: rows };
}

function plainOData(warehouse, request) {
  if (request.headers.authorization !== basic(WMS_USER, WMS_PASSWORD)) return reply(401);
  assert.equal(routeOf(request), 'GET /Picks');
  return odata(warehouse, request, ({ id, sku, bin, units, at, done }) => {
    return {
      ID: id,
      Status: done ? 'done' : 'open',
      Product: sku,
      Bin: bin,
      Quantity: units,
      PickedAt: iso(at),
      ModifiedAt: iso(at),
    };
  });
}

async function netsuite(warehouse, request) {
  if (routeOf(request) === 'POST /services/rest/auth/oauth2/v1/token') {
    const expected = { algorithms: ['PS256'], typ: 'JWT', issuer: WMS_CLIENT_ID, audience: urlOf(request).href };
    const { payload, protectedHeader } = await jwtVerify(formOf(request).client_assertion, publicKey, expected);
    assert.deepEqual([payload.scope, protectedHeader.kid], ['rest_webservices', CREDENTIALS.WMS_CERTIFICATE_ID]);
    return issued();
  }
  if (request.headers.authorization !== `Bearer ${TOKEN}`) return reply(401);
  assert.equal(routeOf(request), 'POST /services/rest/query/v1/suiteql');
  assert.equal(request.headers.prefer, 'transient');
  const { limit, offset } = queryOf(request, ['limit', 'offset']);
  const [location, since] = parts(
    jsonOf(request, ['q']).q,
    /l.location = (\d+) .*lastmodifieddate >= TO_DATE\('([\d-]{10} [\d:]{8})'.* ORDER BY t.lastmodifieddate, a.id$/,
  );
  const toRow = ({ id, sku, bin, units, at, done, elsewhere }) => ({
    location: elsewhere ? '13' : '12',
    id: `${id}`,
    sku,
    bin,
    quantity: `${units}`,
    created: spaced(at),
    modified: spaced(at),
    done,
  });
  const where = [
    ['modified', '>=', since],
    ['done', '=', true],
    ['location', '=', location],
  ];
  const { rows, total, more } = warehouse.select(toRow, {
    where,
    order: ['modified', 'id'],
    offset: Number(offset),
    size: Number(limit),
  });
  return rows.length === 0 && offset > 0
    ? reply(404)
    : { links: [], count: rows.length, hasMore: more, totalResults: total, items: rows };
}

/** By preset. Each takes a warehouse and a request, and returns the answer. */
export const STAND_INS = {
  generic,
  odata: plainOData,
  netsuite,
  'oracle-wms': oracleWms,
  'sap-ewm': sapEwm,
  'dynamics-365': dynamics365,
  'manhattan-active': manhattanActive,
  extensiv,
  shiphero,
  odoo,
  erpnext,
};
