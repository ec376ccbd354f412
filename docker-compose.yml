# A monitor, a simulated press and a broker. The dashboard's first user is "admin":
#   PRESSWATCH_ADMIN_PASSWORD=... docker compose up --build
# With Prometheus and Grafana too (docs/prometheus.md):
#   PRESSWATCH_ADMIN_PASSWORD=... docker compose --profile monitoring up --build
# With PostgreSQL and a broker that needs a password instead (docs/deployment.md):
#   docker compose --profile plant up --build plant-monitor
services:
  monitor: &monitor
    build: .
    restart: unless-stopped
    depends_on: [mosquitto, simulator]
    ports: ["127.0.0.1:${PRESSWATCH_HTTP_PORT:-8080}:8080"]
    volumes:
      - ./config/compose/plant.toml:/config/plant.toml:ro
      - data:/data
    secrets: [admin_password]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/healthz')"]
      interval: 15s

  simulator:
    build: .
    restart: unless-stopped
    command: [simulate, /config/simulator.toml, --host, 0.0.0.0]
    ports: ["127.0.0.1:${PRESSWATCH_MODBUS_PORT:-5020}:5020"]
    volumes:
      - ./config/simulator.toml:/config/simulator.toml:ro

  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    ports: ["127.0.0.1:${PRESSWATCH_MQTT_PORT:-1883}:1883"]
    volumes:
      - ./config/compose/mosquitto.conf:/mosquitto/config/mosquitto.conf:ro

  plant-monitor:
    <<: *monitor
    profiles: [plant]
    depends_on:
      plant-broker: { condition: service_started }
      postgres: { condition: service_healthy }
      simulator: { condition: service_started }
    ports: ["127.0.0.1:${PRESSWATCH_PLANT_HTTP_PORT:-8081}:8080"]
    volumes:
      - ./config/compose/cell.toml:/config/plant.toml:ro
      - spool:/data
    secrets: [admin_password, database_password, mqtt_password]

  plant-broker:
    image: eclipse-mosquitto:2
    profiles: [plant]
    restart: unless-stopped
    command: [sh, /broker.sh, /run/secrets/mqtt_password, /mosquitto/data, "1883"]
    ports: ["127.0.0.1:${PRESSWATCH_PLANT_MQTT_PORT:-1884}:1883"]
    volumes:
      - ./config/compose/broker.sh:/broker.sh:ro
      - broker:/mosquitto/data
    secrets: [mqtt_password]

  postgres:
    image: postgres:17
    profiles: [plant]
    restart: unless-stopped
    environment:
      POSTGRES_USER: presswatch
      POSTGRES_INITDB_ARGS: --encoding=UTF8
      POSTGRES_PASSWORD_FILE: /run/secrets/database_password
    volumes:
      - postgres:/var/lib/postgresql/data
    secrets: [database_password]
    healthcheck:
      # Over TCP, since the server that sets up a new volume listens only on its socket.
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, presswatch]
      interval: 2s
      retries: 60

  prometheus:
    image: prom/prometheus:v3.5.0
    profiles: [monitoring]
    restart: unless-stopped
    ports: ["127.0.0.1:${PRESSWATCH_PROMETHEUS_PORT:-9090}:9090"]
    volumes:
      - ./dashboards/prometheus:/etc/prometheus:ro
      - prometheus:/prometheus

  grafana:
    image: grafana/grafana:12.1.0
    profiles: [monitoring]
    restart: unless-stopped
    depends_on: [prometheus]
    ports: ["127.0.0.1:${PRESSWATCH_GRAFANA_PORT:-3000}:3000"]
    environment:
      # View only, with no account, so that there is no default password to leave in place.
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_USERS_DEFAULT_THEME: light
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/boards/presswatch.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
    volumes:
      - ./dashboards/grafana/provisioning:/etc/grafana/provisioning:ro
      - ./dashboards/grafana/boards:/etc/grafana/boards:ro

secrets:
  admin_password:
    environment: PRESSWATCH_ADMIN_PASSWORD
  database_password:
    environment: PRESSWATCH_DATABASE_PASSWORD
  mqtt_password:
    environment: PRESSWATCH_MQTT_PASSWORD

volumes:
  broker:
  data:
  postgres:
  prometheus:
  spool:
