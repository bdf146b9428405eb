# A small made-up organisation, as `gcloud asset list --content-type=iam-policy` would print it.
#
#   organizations/100        ADMIN_READ and DATA_WRITE for all services
#     folders/200            adds DATA_READ
#       projects/payments    inherits all three, and passes the audit
#       projects/analytics   exempts a group from Cloud Storage reads
#     projects/sandbox       has DATA_READ for Secret Manager only
---
name: //cloudresourcemanager.googleapis.com/organizations/100
assetType: cloudresourcemanager.googleapis.com/Organization
ancestors: [organizations/100]
iamPolicy:
  auditConfigs:
  - service: allServices
    auditLogConfigs:
    - logType: ADMIN_READ
    - logType: DATA_WRITE
---
name: //cloudresourcemanager.googleapis.com/folders/200
assetType: cloudresourcemanager.googleapis.com/Folder
ancestors: [folders/200, organizations/100]
iamPolicy:
  auditConfigs:
  - service: allServices
    auditLogConfigs:
    - logType: DATA_READ
---
name: //cloudresourcemanager.googleapis.com/projects/payments
assetType: cloudresourcemanager.googleapis.com/Project
ancestors: [projects/301, folders/200, organizations/100]
iamPolicy:
  auditConfigs: []
---
name: //cloudresourcemanager.googleapis.com/projects/analytics
assetType: cloudresourcemanager.googleapis.com/Project
ancestors: [projects/302, folders/200, organizations/100]
iamPolicy:
  auditConfigs:
  - service: storage.googleapis.com
    auditLogConfigs:
    - logType: DATA_READ
      exemptedMembers:
      - group:etl@example.com
---
name: //cloudresourcemanager.googleapis.com/projects/sandbox
assetType: cloudresourcemanager.googleapis.com/Project
ancestors: [projects/303, organizations/100]
iamPolicy:
  auditConfigs:
  - service: secretmanager.googleapis.com
    auditLogConfigs:
    - logType: DATA_READ
