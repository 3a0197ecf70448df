# Your own plant in place of the demo, and a login for Grafana:
#   docker compose -f compose.yaml -f plant.override.yaml up --build --detach
# Set PLANT_DIR and GRAFANA_PASSWORD in a file .env beside this one.

services:
  catvmon:
    command: [run, /etc/catvmon/plant.yaml, --state-dir, /var/lib/catvmon]
    environment:
      # The file secrets/SECRET_OLT becomes ${SECRET_OLT} in the plant file.
      CREDENTIALS_DIRECTORY: /etc/catvmon/secrets
    volumes:
      # The folder and not the file, since an editor's save replaces the file.
      - ${PLANT_DIR:?set PLANT_DIR to the folder that holds plant.yaml}:/etc/catvmon:ro
      - catvmon:/var/lib/catvmon

  grafana:
    environment:
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "false"
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?set GRAFANA_PASSWORD for the user admin}
      GF_AUTH_ANONYMOUS_ENABLED: "false"

volumes:
  catvmon:
