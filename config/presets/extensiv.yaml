# Extensiv 3PL Warehouse Manager: the allocations of picked orders
# Tested: against a stand-in that follows the vendor's docs, not the real system.
# Unconfirmed: where an allocation's Detail holds its location, and the zone of LastModifiedDate, which has no offset.
# Items that differ only by their qualifier count as one SKU. Stock that was received apart is allocated apart, so
# serial numbers count as one pick each. Unconfirmed: that Qty is in the item's primary unit.
# Stock is not read.
#
# WMS_URL         https://secure-wms.com
# WMS_CLIENT_KEY  the output of: printf %s 'CLIENT_ID:CLIENT_SECRET' | base64 | tr -d '\n'
# WMS_USER        the user login that the client acts as
# WMS_FACILITY_ID the facility's number. Give each facility a source of its own, since their bins share names.

sources:
  dc1:
    base_url: ${WMS_URL}
    timezone: UTC # PickDoneDate is in the warehouse's zone
    auth:
      type: login # the token request is JSON, where OAuth2 sends a form
      request:
        method: POST
        path: /AuthServer/api/Token
        headers: { Authorization: "Basic ${WMS_CLIENT_KEY}" }
        body: { grant_type: client_credentials, user_login: "${WMS_USER}" }
      token: access_token
      expires_in: expires_in
    velocity: { owner: owner }
    endpoints:
      picks:
        request:
          path: /orders
          headers: { Accept: application/json } # as HAL, the answer has other keys
          query:
            detail: OrderItems
            itemdetail: AllocationsWithDetail
            rql: ReadOnly.FacilityIdentifier.Id==${WMS_FACILITY_ID};ReadOnly.LastModifiedDate=ge={{since}}
            sort: ReadOnly.LastModifiedDate
            pgsiz: "{{size}}"
            pgnum: "{{page}}"
        response: { records: ResourceList, total: TotalResults }
        paging: { type: page, size: 100 }
        incremental: { field: last_updated_ts, start: -7d, format: "yyyy-MM-dd'T'HH:mm:ss", sorted: true }
        # A record is an allocation. Its _parent is the order item, whose _parent is the order.
        explode: [OrderItems, ReadOnly.Allocations]
        # Status 1 is closed, and 2 is canceled.
        deleted: _parent._parent.ReadOnly.Status == `2`
        where: _parent._parent.ReadOnly | Status == `1` || PickDoneDate
        deletes: { within: [order_id] } # an allocation that is taken off its order
        fields:
          order_id: _parent._parent.ReadOnly.OrderId
          order_item_id: _parent.ReadOnly.OrderItemId
          receive_item_id: ReceiveItemId
          sku_id: _parent.ItemIdentifier.Sku
          owner: _parent._parent.ReadOnly.CustomerIdentifier.Name
          location_code: Detail.LocationIdentifier.NameKey.Name
          pick_count: { default: 1 }
          quantity: { from: Qty, type: number }
          picked_at: { from: _parent._parent.ReadOnly | PickDoneDate || ProcessDate, type: time }
          last_updated_ts: { from: _parent._parent.ReadOnly.LastModifiedDate, type: time }
        key: [order_item_id, receive_item_id]
        schema: pick
        velocity: picks
