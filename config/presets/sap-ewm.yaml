# SAP EWM: confirmed stock-removal warehouse tasks, through OData v4
# Tested: against a stand-in that follows the vendor's docs, not the real system.
# Unconfirmed: that process category 2 is your picks, that Basic sign-in is allowed, and that SAP honours the page size.
# Quantities are in the base unit. Unconfirmed: that each variant is a product, and that serials share one task.
# Stock is not read.
#
# WMS_URL                 the host, such as https://my400000-api.s4hana.cloud.sap
# WMS_USER, WMS_PASSWORD  a communication user for the Warehouse Order and Task API
# WMS_WAREHOUSE           the warehouse number, such as 1710

sources:
  dc1:
    base_url: ${WMS_URL}
    timezone: UTC # set the warehouse's zone
    auth: { type: basic, username: "${WMS_USER}", password: "${WMS_PASSWORD}" }
    endpoints:
      picks:
        request:
          path: /sap/opu/odata4/sap/api_warehouse_order_task_2/srvd_a2x/sap/warehouseorder/0001/WarehouseTask
          headers: { Accept: application/json, Prefer: "odata.maxpagesize={{size}}" }
          query:
            # Status C is confirmed. Tasks that move a whole handling unit are left out.
            $filter: >-
              EWMWarehouse eq '${WMS_WAREHOUSE}' and WarehouseTaskStatus eq 'C' and WarehouseProcessCategory eq '2'
              and IsHandlingUnitWarehouseTask eq false and WhseTaskLastChgUTCDateTime ge {{since}}
            $orderby: WhseTaskLastChgUTCDateTime,WarehouseTask,WarehouseTaskItem
            $select: "EWMWarehouse,WarehouseTask,WarehouseTaskItem,Product,SourceStorageBin,ActualQuantityInBaseUnit,\
              WhseTaskConfUTCDateTime,WhseTaskLastChgUTCDateTime"
        response: { records: value }
        paging: { type: link, next: '"@odata.nextLink"', size: 500 }
        # The timestamp has whole seconds, so the filter has no fraction.
        incremental: { field: last_updated_ts, start: -7d, format: "yyyy-MM-dd'T'HH:mm:ssXXX", sorted: true }
        fields:
          warehouse: EWMWarehouse
          task: WarehouseTask
          item: WarehouseTaskItem
          sku_id: Product
          location_code: SourceStorageBin
          pick_count: { default: 1 }
          quantity: { from: ActualQuantityInBaseUnit, type: number, decimal: . }
          picked_at: { from: WhseTaskConfUTCDateTime, type: time }
          last_updated_ts: { from: WhseTaskLastChgUTCDateTime, type: time }
        key: [warehouse, task, item]
        schema: pick
        velocity: picks
