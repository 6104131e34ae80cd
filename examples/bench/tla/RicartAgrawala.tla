--------------------------- MODULE RicartAgrawala ---------------------------
(* The transition system of ricart_agrawala.rs, and of the catalog's
   `ricart-agrawala`, which has timers in place of the messages Ask and Leave.

   What the rest of the state implies is left out, since TLC hashes whole
   states. A node's Ask or Leave is pending exactly when its phase allows it,
   and a request carries its sender's `time`. No two equal messages are ever in
   flight, so a set of senders for each receiver stands for the network. *)
EXTENDS Integers

CONSTANTS N, Rounds

VARIABLES
    time,     \* The stamp of a waiting node's request, or else Idle or Holding.
    clock,
    left,     \* Rounds yet to begin.
    awaited,  \* The peers whose reply a waiting node lacks.
    deferred,
    requests,
    replies

vars == <<time, clock, left, awaited, deferred, requests, replies>>

Nodes == 1..N
Peers == [n \in Nodes |-> {p \in Nodes : p # n}]
Idle == 0
Holding == -1

Init ==
    /\ time = [n \in Nodes |-> Idle]
    /\ clock = [n \in Nodes |-> 0]
    /\ left = [n \in Nodes |-> Rounds]
    /\ awaited = [n \in Nodes |-> {}]
    /\ deferred = [n \in Nodes |-> {}]
    /\ requests = [n \in Nodes |-> {}]
    /\ replies = [n \in Nodes |-> {}]

Ask(n) ==
    /\ time[n] = Idle
    /\ left[n] > 0
    /\ time' = [time EXCEPT ![n] = clock[n] + 1]
    /\ clock' = [clock EXCEPT ![n] = @ + 1]
    /\ left' = [left EXCEPT ![n] = @ - 1]
    /\ awaited' = [awaited EXCEPT ![n] = Peers[n]]
    /\ requests' = [p \in Nodes |-> IF p = n THEN requests[p] ELSE requests[p] \cup {n}]
    /\ UNCHANGED <<deferred, replies>>

\* Holding is below every stamp, so a holder goes first.
GoesFirst(n, p) == time[n] # Idle /\ (time[n] < time[p] \/ (time[n] = time[p] /\ n < p))

OnRequest(n) == \E p \in requests[n] :
    /\ requests' = [requests EXCEPT ![n] = @ \ {p}]
    /\ clock' = IF time[p] > clock[n] THEN [clock EXCEPT ![n] = time[p]] ELSE clock
    /\ IF GoesFirst(n, p)
       THEN /\ deferred' = [deferred EXCEPT ![n] = @ \cup {p}]
            /\ UNCHANGED <<time, left, awaited, replies>>
       ELSE /\ replies' = [replies EXCEPT ![p] = @ \cup {n}]
            /\ UNCHANGED <<time, left, awaited, deferred>>

OnReply(n) == \E p \in replies[n] :
    /\ replies' = [replies EXCEPT ![n] = @ \ {p}]
    /\ awaited' = [awaited EXCEPT ![n] = @ \ {p}]
    /\ time' = IF awaited[n] = {p} THEN [time EXCEPT ![n] = Holding] ELSE time
    /\ UNCHANGED <<clock, left, deferred, requests>>

Leave(n) ==
    /\ time[n] = Holding
    /\ time' = [time EXCEPT ![n] = Idle]
    /\ deferred' = [deferred EXCEPT ![n] = {}]
    /\ replies' = [p \in Nodes |-> IF p \in deferred[n] THEN replies[p] \cup {n} ELSE replies[p]]
    /\ UNCHANGED <<clock, left, awaited, requests>>

React(n) == OnRequest(n) \/ OnReply(n) \/ Leave(n)
Next == \E n \in Nodes : Ask(n) \/ React(n)

\* No run is endless, so one fairness condition does the work of one for each message.
Fair == Init /\ [][Next]_vars /\ WF_vars(\E n \in Nodes : React(n))

\* Mutual exclusion.
Safety == \A n \in Nodes : time[n] = Holding => \A p \in Peers[n] : time[p] # Holding

Liveness == time[1] > Idle ~> time[1] = Holding
=============================================================================
