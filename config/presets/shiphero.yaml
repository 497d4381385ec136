# ShipHero: picked line items, through the GraphQL query picks_per_day
# Tested: against a stand-in that follows the vendor's docs, not the real system.
# Unconfirmed: that date_from and date_to heed the time of day, and that created_at is in UTC where it has no offset.
# Unconfirmed: that each variant has its own sku, and whether units that are scanned one by one come as one pick.
# Stock is not read.
#
# WMS_URL            https://public-api.shiphero.com
# WMS_REFRESH_TOKEN  the refresh token of a developer user

sources:
  dc1:
    base_url: ${WMS_URL}
    timezone: UTC # set the warehouse's zone
    api_timezone: UTC # of times that carry no offset
    auth:
      type: login
      request: { method: POST, path: /auth/refresh, body: { refresh_token: "${WMS_REFRESH_TOKEN}" } }
      token: access_token
      expires_in: expires_in
    pacing: { min_interval: 30s } # each query spends credits that the whole account shares
    endpoints:
      picks:
        request:
          method: POST
          path: /graphql
          body:
            # This reads every warehouse of the account. For one, pass warehouse_id to picks_per_day.
            query: |
              query ($from: ISODateTime, $to: ISODateTime, $first: Int, $after: String) {
                picks_per_day(date_from: $from, date_to: $to) {
                  data(first: $first, after: $after) {
                    edges { node { id sku inventory_bin picked_quantity created_at } }
                    pageInfo { hasNextPage endCursor }
                  }
                }
              }
            variables: { from: "{{since}}", to: "{{until}}", first: "{{size}}", after: "{{cursor}}" }
        response:
          records: data.picks_per_day.data.edges[].node
          error: errors[0].message
          throttled: errors[?code == `30`] # out of credits, said in a 200
        paging:
          type: cursor
          size: 100
          next: data.picks_per_day.data.pageInfo.endCursor
          has_more: data.picks_per_day.data.pageInfo.hasNextPage
        incremental: { field: last_updated_ts, start: -7d }
        where: picked_quantity > `0`
        fields:
          id: id
          sku_id: sku
          location_code: inventory_bin
          pick_count: { default: 1 }
          quantity: { from: picked_quantity, type: number }
          picked_at: { from: created_at, type: time }
          last_updated_ts: { from: created_at, type: time }
        key: [id]
        schema: pick
        velocity: picks
