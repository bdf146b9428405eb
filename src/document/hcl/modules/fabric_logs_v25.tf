# From version 25 to 36, each log type has the list of its exempted members.

variable "logging_data_access" {
  type     = map(map(list(string)))
  default  = {}
  nullable = false
}

locals {
  logs = var.logging_data_access
}
