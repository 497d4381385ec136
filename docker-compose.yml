# A trial stack around the simulated warehouse. Every port is open to this machine only.
# The console is at http://127.0.0.1:9464, and its token is $PICKPACE_TOKEN, or else "demo-token".
services:
  pickpace:
    build: .
    init: true
    environment:
      PICKPACE_CONFIG: /app/config/demo.yaml
      PICKPACE_TOKEN: ${PICKPACE_TOKEN:-demo-token}
    ports: ["127.0.0.1:9464:9464"]
    depends_on: [redis, wms]
    restart: unless-stopped

  wms:
    build: .
    init: true
    command: [simulate, --host, 0.0.0.0, --port, "8080"]
    healthcheck: { disable: true }

  redis:
    image: redis:7.2-alpine
    command: [redis-server, --appendonly, "yes", --maxmemory-policy, noeviction]
    volumes: ["redis:/data"]

  prometheus:
    image: prom/prometheus:v2.53.5
    volumes: ["./config/prometheus:/etc/prometheus:ro"]
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: grafana/grafana:11.6.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/pickpace.json
    volumes:
      - ./config/grafana/datasource.yaml:/etc/grafana/provisioning/datasources/pickpace.yaml:ro
      - ./config/grafana/dashboard.json:/etc/grafana/pickpace.json:ro
    ports: ["127.0.0.1:3000:3000"]

volumes:
  redis: {}
