# Oracle WMS Cloud: picked allocations
# Tested: against a stand-in that follows the vendor's docs, not the real system.
# Unconfirmed: that alloc_qty is what was picked after a short pick, and that a query with no rows is answered with 404.
# Unconfirmed: the path from an allocation to its order's company. Allocations with no order, such as replenishments, are left out.
# Unconfirmed: that an item's code includes its style, colour and size, that alloc_qty is in units, and whether each
# serial number has an allocation of its own.
# Stock is not read.
#
# WMS_URL                 the address with its environment, such as https://a1.wms.ocs.oraclecloud.com/acme
# WMS_USER, WMS_PASSWORD  a user who may read through the REST API
# WMS_FACILITY            the facility's code. Give each facility a source of its own, since their bins share names.

sources:
  dc1:
    base_url: ${WMS_URL}
    timezone: UTC # set the facility's zone
    auth: { type: basic, username: "${WMS_USER}", password: "${WMS_PASSWORD}" }
    retry: { statuses: [408, 409, 429, 500, 502, 503, 504] } # Oracle's 409 means "try again"
    velocity: { owner: owner }
    endpoints:
      picks:
        request:
          path: /wms/lgfapi/v10/entity/allocation/
          query:
            mod_ts__gte: "{{since}}"
            order_dtl_id__order_id__facility_id__code: ${WMS_FACILITY}
            ordering: mod_ts
            page_mode: sequenced # spares the WMS a count of all rows
            page_size: "{{size}}"
            values_list: id,order_dtl_id__order_id__company_id__code,from_inventory_id__item_id__code,pick_locn_str,alloc_qty,picked_ts,mod_ts
        # With empty_status a wrong WMS_URL can look like an idle warehouse: see that `pickpace probe` shows rows.
        response: { records: results, empty_status: [404] }
        paging: { type: link, next: next_page, size: 500 } # at most 1250
        incremental: { field: last_updated_ts, start: -7d }
        where: picked_ts
        fields:
          id: id
          sku_id: from_inventory_id__item_id__code
          owner: order_dtl_id__order_id__company_id__code
          location_code: pick_locn_str
          pick_count: { default: 1 }
          quantity: { from: alloc_qty, type: number }
          picked_at: { from: picked_ts, type: time }
          last_updated_ts: { from: mod_ts, type: time }
        key: [id]
        schema: pick
        velocity: picks
