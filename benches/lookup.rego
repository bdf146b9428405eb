# OPA at its best: the policy is indexed beforehand, so a decision is four look-ups at most.
package audit

import rego.v1

default logged := false

logged if {
	switched_on
	not data.policy.allServices[input.type].exempt[input.member]
	not data.policy[input.service][input.type].exempt[input.member]
}

switched_on if data.policy.allServices[input.type].on

switched_on if data.policy[input.service][input.type].on
