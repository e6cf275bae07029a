# Tapwell on PostgreSQL with pgSphere. docs/how-to/docker.md says how to make the passwords in .env.
services:
  database:
    build:
      context: docker
      dockerfile: postgres.Dockerfile
    command: postgres -c max_connections=200 -c shared_buffers=256MB -c work_mem=32MB -c max_wal_size=2GB
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
      OWNER_PASSWORD: ${OWNER_PASSWORD:?set it in .env}
    volumes:
      - database:/var/lib/postgresql/data
      - ./docker/init.sql:/docker-entrypoint-initdb.d/init.sql:ro
    # Parallel queries need more than Docker's 64 MB.
    shm_size: 1gb
    healthcheck:
      # Over TCP, on which the server that runs init.sql does not listen.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=tapwell]
      interval: 5s
      start_period: 1m
    stop_grace_period: 1m
    restart: unless-stopped

  tapwell:
    build: .
    init: true
    environment:
      TAPWELL_DATABASE_URL: postgres://tapwell:${OWNER_PASSWORD:?set it in .env}@database/tapwell
      TAPWELL_GEOMETRY: pgsphere
      TAPWELL_DEMO: ${TAPWELL_DEMO:-false}
      TAPWELL_PUBLIC_URL: ${TAPWELL_PUBLIC_URL:-}
      TAPWELL_TRUSTED_PROXIES: ${TAPWELL_TRUSTED_PROXIES:-}
    ports:
      - 127.0.0.1:8080:8080
    volumes:
      - data:/data
    depends_on:
      database:
        condition: service_healthy
    # Longer than limits.drainSeconds. The health check is the image's.
    stop_grace_period: 30s
    restart: unless-stopped

volumes:
  database:
  data:
