# Manhattan Active WM: completed pick task details
# Tested: against a stand-in that follows the vendor's API as public clients use it, not the real system.
# Unconfirmed: that picks have TypeId PICK/PACK, and that a detail has Status 8000 when it is completed, as a task does.
# Unconfirmed: that task details can be filtered and sorted by UpdatedTimestamp, and that it is in UTC.
# Unconfirmed: that ItemId names the variant, that CompletedQuantity is in the base unit, and that serials share one detail.
# Stock is not read.
#
# WMS_URL, WMS_TOKEN_URL            such as https://acme.sce.manh.com and https://acme-auth.sce.manh.com/oauth/token
# WMS_CLIENT_ID, WMS_CLIENT_SECRET  the OAuth client
# WMS_USER, WMS_PASSWORD            a user who may read tasks
# WMS_ORGANIZATION, WMS_FACILITY    the ids of the organization and the facility

sources:
  dc1:
    base_url: ${WMS_URL}
    timezone: UTC # set the warehouse's zone
    api_timezone: UTC # keep it: the API's times carry no offset
    auth:
      type: oauth2
      grant: password
      token_url: ${WMS_TOKEN_URL}
      client_id: ${WMS_CLIENT_ID}
      client_secret: ${WMS_CLIENT_SECRET}
      client_auth: header
      username: ${WMS_USER}
      password: ${WMS_PASSWORD}
    headers: { selectedOrganization: "${WMS_ORGANIZATION}", selectedLocation: "${WMS_FACILITY}" }
    endpoints:
      picks:
        request:
          method: POST
          path: /task/api/task/taskDetail/search
          body:
            Query: TypeId = 'PICK/PACK' and Status = '8000' and UpdatedTimestamp >= '{{since}}'
            Sort: [{ attribute: UpdatedTimestamp, direction: asc }, { attribute: TaskDetailId, direction: asc }]
            Size: "{{size}}"
            Page: "{{page}}"
        response: { records: data, total: to_number(header.totalCount) }
        paging: { type: page, first: 0, size: 200 }
        incremental: { field: last_updated_ts, start: -7d, format: "yyyy-MM-dd'T'HH:mm:ss.SSS" }
        fields:
          id: TaskDetailId
          sku_id: ItemId
          location_code: SourceLocationId
          pick_count: { default: 1 }
          quantity: { from: CompletedQuantity, type: number }
          last_updated_ts: { from: UpdatedTimestamp, type: time }
        key: [id]
        schema: pick
        velocity: picks
