------------------------------ MODULE Slotting ------------------------------
(* The transition system of `slotting`, with a node for each agent and pool, and
   with limited rounds. Rules are numbered as in models/src/slotting/mod.rs.

   What the rest of the state implies is left out, since TLC hashes whole
   states. A reply carries the index of its promise, and a write that of its
   lane; a pool's holder is the last lane that it granted. No two equal messages
   are ever in flight, so the network is a set, of numbers for speed. *)
EXTENDS FiniteSets, Integers, Sequences

CONSTANTS
    Wants,  \* A sequence of sets of resources, which are numbered from 1.
    Rounds

VARIABLES
    phase,
    index,     \* The highest reply so far, and then the lane's index.
    awaited,
    fresh,
    left,      \* Rounds yet to begin.
    pointer,
    promises,  \* A set of slots.
    lanes,     \* A sequence of slots: those granted, then those that wait, lowest first.
    granted,   \* How many of them are granted.
    busy,      \* The pools with a holder.
    net

agent == <<phase, index, awaited, fresh, left>>
pool == <<pointer, promises, lanes, granted, busy>>
vars == <<agent, pool, net>>

Agents == 1..Len(Wants)
Pools == 1..Cardinality(UNION {Wants[a] : a \in Agents})

\* The Rust model remembers 16 grants of a pool, and this one all.
ASSUME \A p \in Pools : Rounds * Cardinality({a \in Agents : p \in Wants[a]}) <= 16
ASSUME \A a \in Agents : a < 16 /\ Wants[a] \subseteq Pools \cap 1..15

\* Slots order by index, and ties by agent.
Slot(at, a) == at * 16 + a
IndexOf(slot) == slot \div 16
AgentOf(slot) == slot % 16

Idle == 0    Asking == 1    Waiting == 2    Holding == 3
Request == 0    Reply == 256    Write == 512    Grant == 768    Release == 1024
Msg(verb, p, a) == verb + p * 16 + a
ToPools(verb, a) == {Msg(verb, p, a) : p \in Wants[a]}

Max(x, y) == IF x > y THEN x ELSE y
PromiseTo(p, a) == CHOOSE slot \in promises[p] : AgentOf(slot) = a

Init ==
    /\ phase = [a \in Agents |-> Idle]
    /\ index = [a \in Agents |-> 0]
    /\ awaited = [a \in Agents |-> {}]
    /\ fresh = [a \in Agents |-> 0]
    /\ left = [a \in Agents |-> Rounds]
    /\ pointer = [p \in Pools |-> p - 1]
    /\ promises = [p \in Pools |-> {}]
    /\ lanes = [p \in Pools |-> <<>>]
    /\ granted = [p \in Pools |-> 0]
    /\ busy = {}
    /\ net = {}

\* R1.
Ask(a) ==
    /\ phase[a] = Idle
    /\ left[a] > 0
    /\ phase' = [phase EXCEPT ![a] = Asking]
    /\ awaited' = [awaited EXCEPT ![a] = Wants[a]]
    /\ left' = [left EXCEPT ![a] = @ - 1]
    /\ net' = net \cup ToPools(Request, a)
    /\ UNCHANGED <<index, fresh, pool>>

\* R2.
OnRequest(p, a, rest) ==
    /\ pointer' = [pointer EXCEPT ![p] = @ + 1]
    /\ promises' = [promises EXCEPT ![p] = @ \cup {Slot(pointer[p] + 1, a)}]
    /\ net' = rest \cup {Msg(Reply, p, a)}
    /\ UNCHANGED <<agent, lanes, granted, busy>>

\* R3.
OnReply(p, a, rest) ==
    LET highest == Max(index[a], IndexOf(PromiseTo(p, a)))
        chosen == Max(highest, fresh[a])
    IN  IF awaited[a] = {p}
        THEN /\ phase' = [phase EXCEPT ![a] = Waiting]
             /\ index' = [index EXCEPT ![a] = chosen]
             /\ awaited' = [awaited EXCEPT ![a] = Wants[a]]
             /\ fresh' = [fresh EXCEPT ![a] = chosen + 1]
             /\ net' = rest \cup ToPools(Write, a)
             /\ UNCHANGED <<left, pool>>
        ELSE /\ index' = [index EXCEPT ![a] = highest]
             /\ awaited' = [awaited EXCEPT ![a] = @ \ {p}]
             /\ net' = rest
             /\ UNCHANGED <<phase, fresh, left, pool>>

\* R5, once the step has settled `lanes` and `promises`.
Serve(p, free, rest) ==
    LET lowest == lanes'[p][granted[p] + 1] IN
    IF free /\ granted[p] < Len(lanes'[p]) /\ \A slot \in promises'[p] : lowest < slot
    THEN /\ granted' = [granted EXCEPT ![p] = @ + 1]
         /\ busy' = busy \cup {p}
         /\ net' = rest \cup {Msg(Grant, p, AgentOf(lowest))}
    ELSE /\ busy' = IF free THEN busy \ {p} ELSE busy
         /\ net' = rest
         /\ UNCHANGED granted

\* Sorts `slot` in among the waiting lanes.
Inserted(p, slot) ==
    LET all == lanes[p]
        at == granted[p] + Cardinality({i \in (granted[p] + 1)..Len(all) : all[i] < slot})
    IN  Append(SubSeq(all, 1, at), slot) \o SubSeq(all, at + 1, Len(all))

\* R4.
OnWrite(p, a, rest) ==
    /\ pointer' = [pointer EXCEPT ![p] = Max(@, index[a])]
    /\ promises' = [promises EXCEPT ![p] = {slot \in @ : AgentOf(slot) # a}]
    /\ lanes' = [lanes EXCEPT ![p] = Inserted(p, Slot(index[a], a))]
    /\ Serve(p, p \notin busy, rest)
    /\ UNCHANGED agent

\* R5.
OnRelease(p, rest) ==
    /\ UNCHANGED <<agent, pointer, promises, lanes>>
    /\ Serve(p, TRUE, rest)

\* R6.
OnGrant(p, a, rest) ==
    /\ phase' = IF awaited[a] = {p} THEN [phase EXCEPT ![a] = Holding] ELSE phase
    /\ awaited' = [awaited EXCEPT ![a] = @ \ {p}]
    /\ net' = rest
    /\ UNCHANGED <<index, fresh, left, pool>>

\* R6.
Leave(a) ==
    /\ phase[a] = Holding
    /\ phase' = [phase EXCEPT ![a] = Idle]
    /\ index' = [index EXCEPT ![a] = 0]
    /\ net' = net \cup ToPools(Release, a)
    /\ UNCHANGED <<awaited, fresh, left, pool>>

Deliver == \E msg \in net :
    LET p == (msg \div 16) % 16
        a == msg % 16
        rest == net \ {msg}
    IN  IF msg < Reply THEN OnRequest(p, a, rest)
        ELSE IF msg < Write THEN OnReply(p, a, rest)
        ELSE IF msg < Grant THEN OnWrite(p, a, rest)
        ELSE IF msg < Release THEN OnGrant(p, a, rest)
        ELSE OnRelease(p, rest)

Next == Deliver \/ \E a \in Agents : Ask(a) \/ Leave(a)

\* No run is endless, so one fairness condition does the work of one for each message.
Fair == Init /\ [][Next]_vars /\ WF_vars(Deliver \/ \E a \in Agents : Leave(a))

\* `exclusive`: agents that share a resource never hold it together.
Safety ==
    \A a \in Agents : phase[a] = Holding =>
        \A b \in 1..(a - 1) : phase[b] = Holding => Wants[a] \cap Wants[b] = {}

\* `served`, for the first agent.
Liveness == phase[1] \in {Asking, Waiting} ~> phase[1] = Holding
=============================================================================
