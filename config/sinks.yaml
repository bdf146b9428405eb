# The routing of config/organization.yaml, as `gcloud logging sinks list` and `buckets list` would print it.
#
#   organizations/100    sends Admin Activity to a topic
#   folders/200          keeps the reads of secrets for a year
#   projects/analytics   excludes Cloud Storage from its `_Default` sink
- &required
  name: _Required
  resourceName: organizations/100/sinks/_Required
  destination: logging.googleapis.com/organizations/100/locations/global/buckets/_Required
  filter: >-
    LOG_ID("cloudaudit.googleapis.com/activity") OR LOG_ID("externalaudit.googleapis.com/activity") OR
    LOG_ID("cloudaudit.googleapis.com/system_event") OR LOG_ID("externalaudit.googleapis.com/system_event") OR
    LOG_ID("cloudaudit.googleapis.com/access_transparency") OR LOG_ID("externalaudit.googleapis.com/access_transparency")
- &default
  name: _Default
  resourceName: organizations/100/sinks/_Default
  destination: logging.googleapis.com/organizations/100/locations/global/buckets/_Default
  filter: >-
    NOT LOG_ID("cloudaudit.googleapis.com/activity") AND NOT LOG_ID("externalaudit.googleapis.com/activity") AND
    NOT LOG_ID("cloudaudit.googleapis.com/system_event") AND NOT LOG_ID("externalaudit.googleapis.com/system_event") AND
    NOT LOG_ID("cloudaudit.googleapis.com/access_transparency") AND NOT LOG_ID("externalaudit.googleapis.com/access_transparency")
- name: siem
  resourceName: organizations/100/sinks/siem
  destination: pubsub.googleapis.com/projects/security/topics/siem
  filter: log_id("cloudaudit.googleapis.com/activity")
  includeChildren: true

- <<: *required
  resourceName: folders/200/sinks/_Required
  destination: logging.googleapis.com/folders/200/locations/global/buckets/_Required
- <<: *default
  resourceName: folders/200/sinks/_Default
  destination: logging.googleapis.com/folders/200/locations/global/buckets/_Default
- name: secrets
  resourceName: folders/200/sinks/secrets
  destination: logging.googleapis.com/projects/security/locations/eu/buckets/secrets
  filter: protoPayload.serviceName="secretmanager.googleapis.com"
  includeChildren: true

- <<: *required
  resourceName: projects/payments/sinks/_Required
  destination: logging.googleapis.com/projects/payments/locations/global/buckets/_Required
- <<: *default
  resourceName: projects/payments/sinks/_Default
  destination: logging.googleapis.com/projects/payments/locations/global/buckets/_Default

- <<: *required
  resourceName: projects/analytics/sinks/_Required
  destination: logging.googleapis.com/projects/analytics/locations/global/buckets/_Required
- <<: *default
  resourceName: projects/analytics/sinks/_Default
  destination: logging.googleapis.com/projects/analytics/locations/global/buckets/_Default
  exclusions:
  - name: objects
    filter: protoPayload.serviceName="storage.googleapis.com"

- <<: *required
  resourceName: projects/sandbox/sinks/_Required
  destination: logging.googleapis.com/projects/sandbox/locations/global/buckets/_Required
- <<: *default
  resourceName: projects/sandbox/sinks/_Default
  destination: logging.googleapis.com/projects/sandbox/locations/global/buckets/_Default

- {name: projects/security/locations/eu/buckets/secrets, retentionDays: 365, locked: true}
- {name: projects/payments/locations/global/buckets/_Default, retentionDays: 30}
- {name: projects/analytics/locations/global/buckets/_Default, retentionDays: 30}
- {name: projects/sandbox/locations/global/buckets/_Default, retentionDays: 30}
