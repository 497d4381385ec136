# Dynamics 365 Supply Chain Management: closed pick lines of warehouse work
# Tested: against a stand-in that follows the vendor's docs, not the real system.
# Unconfirmed: the sign-in's scope, and that each line gets its closing time when it is picked, not when its work ends.
# Unconfirmed: which Pick lines you count. Put-away, replenishment and staging have them too; narrow $filter to suit.
# A SKU is the item with its configuration, size, colour, style and version, as in D0001/Large/Red.
# Quantities are in the work line's own unit, which is kept as `unit`; velocity adds them up as they are.
# A line may name one serial number. Where serials are registered before the pick, each counts as a pick.
# Stock is not read.
#
# WMS_URL                           such as https://acme.operations.dynamics.com, with no slash at the end
# WMS_TOKEN_URL                     https://login.microsoftonline.com/TENANT/oauth2/v2.0/token
# WMS_CLIENT_ID, WMS_CLIENT_SECRET  an Entra application that is registered in Dynamics
# WMS_COMPANY, WMS_WAREHOUSE        the legal entity and the warehouse, such as usmf and 24

sources:
  dc1:
    base_url: ${WMS_URL}
    timezone: UTC # set the warehouse's zone
    auth:
      type: oauth2
      token_url: ${WMS_TOKEN_URL}
      client_id: ${WMS_CLIENT_ID}
      client_secret: ${WMS_CLIENT_SECRET}
      client_auth: body
      scope: ${WMS_URL}/.default
    endpoints:
      picks:
        request:
          path: /data/WarehouseWorkLines
          headers: { Prefer: "odata.maxpagesize={{size}}" }
          query:
            cross-company: true # otherwise only the user's default company is read
            $filter: >-
              dataAreaId eq '${WMS_COMPANY}' and WarehouseId eq '${WMS_WAREHOUSE}'
              and WarehouseWorkType eq Microsoft.Dynamics.DataEntities.WHSWorkType'Pick'
              and WarehouseWorkStatus eq Microsoft.Dynamics.DataEntities.WHSWorkStatus'Closed'
              and WarehouseWorkClosedDateTime ge {{since}}
            $orderby: WarehouseWorkClosedDateTime,WarehouseWorkId,WorkLineNumber
            $select: "WarehouseWorkId,WorkLineNumber,ItemNumber,ProductConfigurationId,ProductSizeId,ProductColorId,\
              ProductStyleId,ProductVersionId,WarehouseLocationId,WorkQuantity,WorkQuantityUnitSymbol,\
              WarehouseWorkClosedDateTime"
        response: { records: value }
        paging: { type: link, next: '"@odata.nextLink"', size: 1000 } # at most 10000
        # Work lines have no modified time, so a change after closing is not seen.
        incremental: { field: last_updated_ts, start: -7d, format: "yyyy-MM-dd'T'HH:mm:ssXXX", sorted: true }
        fields:
          work_id: WarehouseWorkId
          line: WorkLineNumber
          sku_id: >-
            join('/', [ItemNumber, ProductConfigurationId, ProductSizeId, ProductColorId, ProductStyleId, ProductVersionId][?@])
          location_code: WarehouseLocationId
          pick_count: { default: 1 }
          quantity: { from: WorkQuantity, type: number }
          unit: WorkQuantityUnitSymbol
          picked_at: { from: WarehouseWorkClosedDateTime, type: time }
          last_updated_ts: { from: WarehouseWorkClosedDateTime, type: time }
        key: [work_id, line]
        schema: pick
        velocity: picks
