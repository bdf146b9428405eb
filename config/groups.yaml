# The directory for organization.yaml. A listed set is complete, and sets nest.
groups:
  group:etl@example.com:
  - serviceAccount:loader@analytics.iam.gserviceaccount.com
  - group:data-oncall@example.com
  group:data-oncall@example.com:
  - user:aliya@example.com
