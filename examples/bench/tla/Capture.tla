------------------------------- MODULE Capture -------------------------------
(* The transition system of `capture-pessimistic`, with one combination for
   each requester. Rules are numbered as in models/src/capture/mod.rs.

   What the rest of the state implies is left out, since TLC hashes whole
   states. A requester queries only before its one reaction, so ranks go by id.
   At most one message is in flight between a requester and a molecule's holder,
   so one `lane` entry is that message, or the answer that it has left. *)
EXTENDS Integers, Sequences

CONSTANT Wants  \* A sequence of sets of molecules, which are numbered from 1.

VARIABLES
    phase,
    open,    \* Whether a requester's combination is still worth trying.
    lane,
    here,    \* The molecules that are still with their holders.
    listed,
    locker

vars == <<phase, open, lane, here, listed, locker>>

Requesters == 1..Len(Wants)
Wanted == UNION {Wants[r] : r \in Requesters}
Molecules == 1..(CHOOSE m \in Wanted : \A other \in Wanted : other <= m)
Nobody == 0

\* Phases. The last three are also the messages that open them.
Idle == 0    Waiting == 1    Reacted == 2
Query == 3    Commitment == 4    Fetch == 5

\* The rest of what a lane may hold: on the way to the holder, and held there;
Empty == 0    GiveUp == 6    Held == 7
\* on the way to the requester, with Acknowledged for the Ok that answers GiveUp;
Acknowledged == 8    Ok == 9    Taken == 10    Removed == 11    Molecule == 12
\* and arrived.
Arrived(answer) == answer + 4

Init ==
    /\ phase = [r \in Requesters |-> Idle]
    /\ open = [r \in Requesters |-> TRUE]
    /\ lane = [r \in Requesters |-> [m \in Molecules |-> Empty]]
    /\ here = Wanted
    /\ listed = [m \in Molecules |-> {}]
    /\ locker = [m \in Molecules |-> Nobody]

Put(r, m, entry) == lane' = [lane EXCEPT ![r][m] = entry]
PutAll(r, entry) ==
    lane' = [lane EXCEPT ![r] = [m \in Molecules |-> IF m \in Wants[r] THEN entry ELSE Empty]]
Enter(r, next) == phase' = [phase EXCEPT ![r] = next] /\ PutAll(r, next)

\* R1 and R3.
Try(r) ==
    /\ phase[r] = Idle
    /\ open[r]
    /\ IF \A m \in Wants[r] : lane[r][m] = Empty
       THEN Enter(r, Query)
       ELSE phase' = [phase EXCEPT ![r] = Waiting] /\ UNCHANGED lane
    /\ UNCHANGED <<open, here, listed, locker>>

\* R3.
OnAcknowledged(r, m) ==
    /\ IF phase[r] = Waiting /\ \A other \in Wants[r] : other = m \/ lane[r][other] = Empty
       THEN Enter(r, Query)
       ELSE Put(r, m, Empty) /\ UNCHANGED phase
    /\ UNCHANGED <<open, here, listed, locker>>

\* R2, with every answer of the phase in.
Decide(r, answers) ==
    CASE answers = {Arrived(Ok)} -> Enter(r, phase[r] + 1) /\ UNCHANGED open
      [] answers = {Arrived(Molecule)} ->
            /\ phase' = [phase EXCEPT ![r] = Reacted]
            /\ open' = [open EXCEPT ![r] = FALSE]
            /\ PutAll(r, Empty)
      [] OTHER ->
            /\ phase' = [phase EXCEPT ![r] = Idle]
            /\ open' = [open EXCEPT ![r] = Arrived(Removed) \notin answers]
            /\ PutAll(r, GiveUp)

OnAnswer(r, m, answer) ==
    /\ IF \A other \in Wants[r] : other = m \/ lane[r][other] > Molecule
       THEN Decide(r, {IF other = m THEN Arrived(answer) ELSE lane[r][other] : other \in Wants[r]})
       ELSE Put(r, m, Arrived(answer)) /\ UNCHANGED <<phase, open>>
    /\ UNCHANGED <<here, listed, locker>>

\* Sends `ours` to r, and `theirs` to each requester whose query is held.
AnswerAll(r, m, ours, theirs) ==
    lane' = [q \in Requesters |->
                IF q = r THEN [lane[q] EXCEPT ![m] = ours]
                ELSE IF lane[q][m] = Held THEN [lane[q] EXCEPT ![m] = theirs]
                ELSE lane[q]]

\* H1.
OnQuery(r, m) ==
    /\ listed' = [listed EXCEPT ![m] = @ \cup {r}]
    /\ Put(r, m, IF locker[m] = Nobody THEN Ok ELSE Held)
    /\ UNCHANGED <<phase, open, here, locker>>

\* H2.
OnCommitment(r, m) ==
    /\ IF locker[m] = Nobody /\ r \in listed[m] /\ \A q \in listed[m] : r <= q
       THEN Put(r, m, Ok) /\ locker' = [locker EXCEPT ![m] = r]
       ELSE Put(r, m, Taken) /\ UNCHANGED locker
    /\ UNCHANGED <<phase, open, here, listed>>

\* H4.
OnFetch(r, m) ==
    /\ here' = here \ {m}
    /\ listed' = [listed EXCEPT ![m] = {}]
    /\ locker' = [locker EXCEPT ![m] = Nobody]
    /\ AnswerAll(r, m, Molecule, Removed)
    /\ UNCHANGED <<phase, open>>

\* H5.
OnGiveUp(r, m) ==
    /\ listed' = [listed EXCEPT ![m] = @ \ {r}]
    /\ IF locker[m] = r
       THEN AnswerAll(r, m, Acknowledged, Ok) /\ locker' = [locker EXCEPT ![m] = Nobody]
       ELSE Put(r, m, Acknowledged) /\ UNCHANGED locker
    /\ UNCHANGED <<phase, open, here>>

Deliver(r, m) ==
    LET entry == lane[r][m] IN
    CASE entry > Molecule \/ entry = Empty \/ entry = Held -> FALSE
      [] entry > Acknowledged -> OnAnswer(r, m, entry)
      [] entry = Acknowledged -> OnAcknowledged(r, m)
      [] entry = GiveUp -> OnGiveUp(r, m)
      [] OTHER ->
            IF m \notin here
            THEN Put(r, m, Removed) /\ UNCHANGED <<phase, open, here, listed, locker>>
            ELSE CASE entry = Query -> OnQuery(r, m)
                   [] entry = Commitment -> OnCommitment(r, m)
                   [] entry = Fetch -> OnFetch(r, m)

Next == \E r \in Requesters : Try(r) \/ \E m \in Wants[r] : Deliver(r, m)

Fair ==
    /\ Init /\ [][Next]_vars
    /\ \A r \in Requesters : WF_vars(Try(r)) /\ \A m \in Wants[r] : WF_vars(Deliver(r, m))

\* `once`: no molecule is in two reactions.
Safety ==
    \A r \in Requesters : phase[r] = Reacted =>
        \A q \in 1..(r - 1) : phase[q] = Reacted => Wants[r] \cap Wants[q] = {}

\* `progress`: every combination loses a molecule to a reaction.
Liveness ==
    <>\A r \in Requesters : \E q \in Requesters : phase[q] = Reacted /\ Wants[r] \cap Wants[q] # {}
=============================================================================
