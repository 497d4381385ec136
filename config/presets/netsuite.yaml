# NetSuite: the bins of item fulfillment lines, through SuiteQL
# Tested: against a stand-in that follows the vendor's docs, not the real system.
# Unconfirmed: the join to inventoryAssignment, which needs bin management; and the zone in which times are written.
# An inventory assignment holds one serial number, so fifty serials count as fifty picks.
# Unconfirmed: that a matrix item's name includes its variant, and that quantities are in the base unit.
# Stock is not read.
#
# WMS_URL             such as https://1234567.suitetalk.api.netsuite.com
# WMS_CLIENT_ID       of an integration record with the client credentials grant and the scope REST Web Services
# WMS_CERTIFICATE_ID  from OAuth 2.0 Client Credentials Setup, for a role that may use SuiteAnalytics Workbook
# WMS_PRIVATE_KEY     that certificate's RSA key in PEM, or its path
# WMS_LOCATION_ID     the location's internal id. Give each location a source of its own, since their bins share names.

sources:
  dc1:
    base_url: ${WMS_URL}
    timezone: UTC # set the warehouse's zone, and api_timezone if the account's is another
    auth:
      type: oauth2
      token_url: ${WMS_URL}/services/rest/auth/oauth2/v1/token
      client_id: ${WMS_CLIENT_ID}
      private_key: ${WMS_PRIVATE_KEY}
      key_id: ${WMS_CERTIFICATE_ID}
      algorithm: PS256 # ES256 for an EC key
      scope: rest_webservices
    endpoints:
      picks:
        request:
          method: POST
          path: /services/rest/query/v1/suiteql
          headers: { Prefer: transient }
          query: { limit: "{{size}}", offset: "{{offset}}" }
          body:
            q: >-
              SELECT a.id, BUILTIN.DF(l.item) AS sku, BUILTIN.DF(a.bin) AS bin, ABS(a.quantity) AS quantity,
              TO_CHAR(t.createddate, 'YYYY-MM-DD HH24:MI:SS') AS created,
              TO_CHAR(t.lastmodifieddate, 'YYYY-MM-DD HH24:MI:SS') AS modified
              FROM transaction t
              JOIN transactionLine l ON l.transaction = t.id
              JOIN inventoryAssignment a ON a.transaction = l.transaction AND a.transactionline = l.id
              WHERE t.type = 'ItemShip' AND a.bin IS NOT NULL AND l.location = ${WMS_LOCATION_ID}
              AND t.lastmodifieddate >= TO_DATE('{{since}}', 'YYYY-MM-DD HH24:MI:SS')
              ORDER BY t.lastmodifieddate, a.id
        # An offset past the end is a 404. A query gives 100,000 rows at most, which `sorted` gets past.
        response: { records: items, total: totalResults, empty_status: [404] }
        paging: { type: offset, size: 1000 }
        incremental: { field: last_updated_ts, start: -7d, format: yyyy-MM-dd HH:mm:ss, sorted: true }
        fields:
          id: id
          sku_id: { from: sku, type: string }
          location_code: { from: bin, type: string }
          pick_count: { default: 1 }
          quantity: { from: quantity, type: number }
          picked_at: { from: created, type: time }
          last_updated_ts: { from: modified, type: time }
        key: [id]
        schema: pick
        velocity: picks
