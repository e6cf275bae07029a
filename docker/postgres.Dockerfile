# PostgreSQL with pgSphere and q3c, for docker-compose.yml and for the tests.
FROM postgres:17-bookworm
RUN apt-get update \
  && apt-get install -y --no-install-recommends postgresql-17-pgsphere postgresql-17-q3c \
  && rm -rf /var/lib/apt/lists/*
