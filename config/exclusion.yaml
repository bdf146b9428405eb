# A proposal for config/sinks.yaml: to save money, projects/payments drops what its backup job reads.
apiVersion: logging.cnrm.cloud.google.com/v1beta1
kind: LoggingLogExclusion
metadata:
  name: backup
spec:
  projectRef:
    external: projects/payments
  filter: protoPayload.authenticationInfo.principalEmail="backup@payments.iam.gserviceaccount.com"
