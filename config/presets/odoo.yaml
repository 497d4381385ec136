# Odoo 19 and later: done move lines of deliveries, through the JSON-2 API
# Tested: against a stand-in that follows the vendor's docs, not the real system.
# Unconfirmed: that JSON-2 sends relations as [id, name] and times in UTC with no offset, as the older APIs do.
# Unconfirmed: that you deliver in one step. With a pick step of its own, filter on that operation type instead.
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
      picks:
        request:
          method: POST
          path: /json/2/stock.move.line/search_read
          body:
            domain:
              - [state, "=", done]
              - [picking_code, "=", outgoing]
              - [location_id.warehouse_id.code, "=", "${WMS_WAREHOUSE}"]
              - [write_date, ">=", "{{since}}"]
            fields: [product_id, location_id, owner_id, quantity_product_uom, date, write_date]
            order: write_date asc, id asc
            offset: "{{offset}}"
            limit: "{{size}}"
        paging: { type: offset, size: 500 }
        incremental: { field: last_updated_ts, start: -7d, format: yyyy-MM-dd HH:mm:ss, sorted: true }
        fields:
          id: id
          # "[DESK-1] Desk" gives DESK-1. A product with no internal reference keeps its name.
          sku_id: trim_left(split(product_id[1], '] ')[0], '[')
          owner: owner_id[1] # set only for consigned stock
          location_code: location_id[1]
          pick_count: { default: 1 }
          quantity: { from: quantity_product_uom, type: number } # `quantity` is in the line's own unit, such as dozens
          picked_at: { from: date, type: time }
          last_updated_ts: { from: write_date, type: time }
        key: [id]
        schema: pick
        velocity: picks
