# From version 37 on, an object enables a log type, and null does not.

variable "logging_data_access" {
  type = map(object({
    ADMIN_READ = optional(object({ exempted_members = optional(list(string), []) }))
    DATA_READ  = optional(object({ exempted_members = optional(list(string), []) }))
    DATA_WRITE = optional(object({ exempted_members = optional(list(string), []) }))
  }))
  default  = {}
  nullable = false
}

locals {
  logs = {
    for service, types in var.logging_data_access : service => {
      for type, log in types : type => [for member in log.exempted_members : lookup(local.principals, member, member)]
      if log != null
    }
  }
}
