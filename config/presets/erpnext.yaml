# ERPNext: stock ledger entries that take stock out for a sale, and the stock in each bin
# Tested: against a stand-in that follows the vendor's docs, not the real system.
# Unconfirmed: that your bins are warehouses (the ledger has no finer location), and that one voucher line writes
# only one entry for an item and a warehouse.
# Each variant is an item of its own, and quantities are in the stock unit. A line's serial numbers share one entry.
# Stock is not split by batch.
#
# WMS_URL                      such as https://acme.erpnext.com
# WMS_API_KEY, WMS_API_SECRET  of a user who may read Stock Ledger Entry and Bin
# WMS_WAREHOUSE                the group warehouse above the site's bins. Give each site a source of its own.

sources:
  dc1:
    base_url: ${WMS_URL}
    timezone: UTC # must be the zone in System Settings: the API's times carry no offset
    auth: { type: api_key, name: Authorization, value: "token ${WMS_API_KEY}:${WMS_API_SECRET}" }
    velocity: { owner: owner }
    endpoints:
      picks:
        request:
          path: /api/resource/Stock Ledger Entry
          query:
            fields: '["voucher_detail_no","item_code","company","warehouse","actual_qty","is_cancelled","posting_date","posting_time","modified"]'
            filters:
              - [voucher_type, in, [Delivery Note, Sales Invoice]]
              - [warehouse, descendants of, "${WMS_WAREHOUSE}"]
              - [actual_qty, "<", 0]
              - [modified, ">=", "{{since}}"]
            order_by: modified asc, creation asc
            limit_start: "{{offset}}"
            limit_page_length: "{{size}}"
        response: { records: data }
        paging: { type: offset, size: 500 }
        incremental: { field: last_updated_ts, start: -7d, format: yyyy-MM-dd HH:mm:ss, sorted: true }
        deleted: is_cancelled == `1` # cancelling a voucher takes its picks back
        fields:
          voucher_line: voucher_detail_no
          sku_id: item_code
          owner: company
          location_code: warehouse
          pick_count: { default: 1 }
          quantity: { from: abs(actual_qty), type: number }
          picked_at: { from: "join(' ', [posting_date, posting_time])", type: time }
          last_updated_ts: { from: modified, type: time }
        # An entry's name is no key, since ERPNext renames it later.
        key: [voucher_line, sku_id, location_code]
        schema: pick
        velocity: picks
      stock:
        priority: low
        pacing: { min_interval: 15m }
        request:
          path: /api/resource/Bin
          query:
            fields: '["item_code","warehouse","actual_qty"]'
            filters: [[warehouse, descendants of, "${WMS_WAREHOUSE}"]]
            order_by: name asc
            limit_start: "{{offset}}"
            limit_page_length: "{{size}}"
        response: { records: data }
        paging: { type: offset, size: 500 }
        fields:
          sku_id: item_code
          location_code: warehouse
          on_hand_qty: { from: actual_qty, type: number }
        key: [sku_id, location_code]
        schema: stock
        velocity: stock
