# Odoo 19 and later: picks, stock and products, through the JSON-2 API
# Tested: run against a real Odoo 19, which sends relations as [id, name] and times in UTC with no offset.
# Unconfirmed: later versions, and routes of your own that take goods out through other locations than Output and Packing.
# A pick is a done line that takes goods out of storage for a customer, whether you deliver in one, two or three steps.
# Each variant is a SKU, and quantities are in the product's own unit.
# Odoo writes one line for each serial number, so fifty serials count as fifty picks. Pin such SKUs, or walk by tours.
# After a product's code has changed, "pickpace resync dc1" joins its history.
#
# WMS_URL       such as https://acme.odoo.com
# WMS_DATABASE  the database's name
# WMS_API_KEY   the API key of a user who may read Inventory
# WMS_WAREHOUSE the warehouse's short name, such as WH. Give each warehouse a source of its own.

sources:
  dc1:
    base_url: ${WMS_URL}
    timezone: UTC # set the warehouse's zone
    api_timezone: UTC # keep it: the API's times carry no offset
    auth: { type: bearer, token: "${WMS_API_KEY}" }
    headers: { X-Odoo-Database: "${WMS_DATABASE}" }
    velocity: { owner: owner }
    endpoints:
      warehouse:
        pacing: { min_interval: 10m }
        request:
          method: POST
          path: /json/2/stock.warehouse/search_read
          body:
            domain: [[code, "=", "${WMS_WAREHOUSE}"]]
            fields: [code, lot_stock_id, wh_output_stock_loc_id, wh_pack_stock_loc_id]
        fields:
          code: code
          storage: join('', [lot_stock_id[1], '/'])
          exits: "[wh_output_stock_loc_id[0], wh_pack_stock_loc_id[0]]"
        key: [code]
        schema: { type: object, required: [storage] }
      products:
        pacing: { min_interval: 5m } # a pick of an unknown product asks at once
        request:
          method: POST
          path: /json/2/product.product/search_read
          body:
            domain: [[write_date, ">=", "{{since}}"]]
            context: { active_test: false } # archived products have picks too
            fields: [default_code, name, write_date]
            order: write_date asc, id asc
            offset: "{{offset}}"
            limit: "{{size}}"
        paging: { type: offset, size: 500 }
        incremental: { field: changed, start: 2000-01-01, format: yyyy-MM-dd HH:mm:ss, sorted: true }
        fields:
          id: id
          sku: "default_code || join(' #', [name, to_string(id)])" # two products may have one name
          changed: { from: write_date, type: time }
        key: [id]
        schema: { type: object, required: [sku] }
      picks:
        request:
          method: POST
          path: /json/2/stock.move.line/search_read
          body:
            domain:
              - [state, "=", done]
              - [location_dest_id.usage, in, [customer, internal]]
              - [location_id.warehouse_id.code, "=", "${WMS_WAREHOUSE}"]
              - [write_date, ">=", "{{since}}"]
            fields:
              [
                product_id,
                location_id,
                location_dest_id,
                location_dest_usage,
                owner_id,
                quantity_product_uom,
                date,
                write_date,
              ]
            order: write_date asc, id asc
            offset: "{{offset}}"
            limit: "{{size}}"
        paging: { type: offset, size: 500 }
        incremental: { field: last_updated_ts, start: -7d, format: yyyy-MM-dd HH:mm:ss, sorted: true }
        lookup: &lookups
          product: { endpoint: products, key: "product_id[0]" }
          warehouse: { endpoint: warehouse, key: "'${WMS_WAREHOUSE}'" }
        deleted: quantity_product_uom == `0` # a done line can be corrected to nothing
        where: >-
          starts_with(join('', [location_id[1], '/']), _lookup.warehouse.storage)
          && (location_dest_usage == 'customer' || contains(_lookup.warehouse.exits, location_dest_id[0]))
        fields:
          id: id
          sku_id: _lookup.product.sku
          owner: { from: "owner_id[1]", default: own } # Odoo names an owner only for consigned stock
          location_code: location_id[1]
          pick_count: { default: 1 }
          quantity: { from: quantity_product_uom, type: number } # `quantity` is in the line's own unit, such as dozens
          picked_at: { from: date, type: time }
          last_updated_ts: { from: write_date, type: time }
        key: [id]
        schema: pick
        velocity: picks
      stock:
        priority: low
        pacing: { min_interval: 15m }
        request:
          method: POST
          path: /json/2/stock.quant/search_read
          body:
            domain: [[location_id.usage, "=", internal], [location_id.warehouse_id.code, "=", "${WMS_WAREHOUSE}"]]
            fields: [product_id, location_id, lot_id, owner_id, quantity]
            order: id asc
            offset: "{{offset}}"
            limit: "{{size}}"
        paging: { type: offset, size: 500 }
        lookup: *lookups
        where: starts_with(join('', [location_id[1], '/']), _lookup.warehouse.storage)
        deletes: true # Odoo removes a quant that is used up
        fields:
          id: id
          sku_id: _lookup.product.sku
          owner: { from: "owner_id[1]", default: own }
          location_code: location_id[1]
          lot: lot_id[1]
          on_hand_qty: { from: quantity, type: number }
        key: [id]
        schema: stock
        velocity: stock
