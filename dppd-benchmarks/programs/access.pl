% An attribute-based access-control engine with a role hierarchy and nested policies.
%
% authorise(+Configuration, +Request, -Decision) gives `permit` or `deny`. The request is a list
% of Attribute=Value. The configuration is configuration(Hierarchy, Definitions, Policy):
%
%   Hierarchy    a list of inherits(Senior, Junior)
%   Definitions  a list of define(Name, Condition)
%   Policy       rule(Effect, Condition), or policy(Algorithm, Target, Policies)

authorise(configuration(Hierarchy, Definitions, Policy), Request, Decision) :-
    outcome(Policy, context(Hierarchy, Definitions, Request), Outcome),
    (   Outcome == permit
    ->  Decision = permit
    ;   Decision = deny
    ).

% outcome(+Policy, +Context, -Outcome): permit, deny or abstain.

outcome(rule(Effect, Condition), Context, Outcome) :-
    (   met(Context, Condition)
    ->  Outcome = Effect
    ;   Outcome = abstain
    ).
outcome(policy(Algorithm, Target, Policies), Context, Outcome) :-
    (   met(Context, Target)
    ->  combine(Algorithm, Policies, Context, Outcome)
    ;   Outcome = abstain
    ).

combine(first_applicable, Policies, Context, Outcome) :-
    first_opinion(Policies, Context, Outcome).
combine(deny_overrides, Policies, Context, Outcome) :-
    overriding(Policies, deny, Context, abstain, Outcome).
combine(permit_overrides, Policies, Context, Outcome) :-
    overriding(Policies, permit, Context, abstain, Outcome).
combine(quorum(Needed), Policies, Context, Outcome) :-
    foldl(vote(Context), Policies, 0, Votes),
    (   Votes >= Needed
    ->  Outcome = permit
    ;   Outcome = abstain
    ).

first_opinion([], _, abstain).
first_opinion([Policy|Policies], Context, Outcome) :-
    outcome(Policy, Context, First),
    (   First == abstain
    ->  first_opinion(Policies, Context, Outcome)
    ;   Outcome = First
    ).

overriding([], _, _, Outcome, Outcome).
overriding([Policy|Policies], Winner, Context, SoFar, Outcome) :-
    outcome(Policy, Context, This),
    (   This == Winner
    ->  Outcome = Winner
    ;   This == abstain
    ->  overriding(Policies, Winner, Context, SoFar, Outcome)
    ;   overriding(Policies, Winner, Context, This, Outcome)
    ).

vote(Context, Policy, Votes0, Votes) :-
    outcome(Policy, Context, Outcome),
    (   Outcome == permit
    ->  Votes is Votes0 + 1
    ;   Votes = Votes0
    ).

% met(+Context, +Condition)

met(Context, Condition) :-
    condition(Condition, Context).

condition(always, _).
condition(all_of(Conditions), Context) :-
    maplist(met(Context), Conditions).
condition(any_of(Conditions), Context) :-
    member(Condition, Conditions),
    met(Context, Condition),
    !.
condition(unless(Condition), Context) :-
    \+ met(Context, Condition).
condition(named(Name), Context) :-
    Context = context(_, Definitions, _),
    (   memberchk(define(Name, Condition), Definitions)
    ->  met(Context, Condition)
    ;   throw(error(existence_error(condition, Name), _))
    ).
condition(has_role(Role), Context) :-
    Context = context(Hierarchy, _, _),
    operand(attr(role), Context, Held),
    once(acts_as(Held, Role, Hierarchy)).
condition(equal(Left, Right), Context) :-
    operand(Left, Context, X),
    operand(Right, Context, Y),
    X == Y.
condition(at_most(Left, Right), Context) :-
    operand(Left, Context, X),
    operand(Right, Context, Y),
    X =< Y.
condition(within(Operand, Low, High), Context) :-
    operand(Operand, Context, X),
    X >= Low,
    X =< High.
condition(one_of(Operand, Values), Context) :-
    operand(Operand, Context, X),
    memberchk(X, Values).

acts_as(Held, Role, _) :-
    Held == Role.
acts_as(Held, Role, Hierarchy) :-
    member(inherits(Senior, Role), Hierarchy),
    acts_as(Held, Senior, Hierarchy).

operand(attr(Name), context(_, _, Request), Value) :-
    !,
    attribute(Request, Name, Value).
operand(scaled(Operand, Factor), Context, Value) :-
    !,
    operand(Operand, Context, Base),
    Value is Base * Factor.
operand(Constant, _, Constant).

attribute([], Name, _) :-
    throw(error(existence_error(attribute, Name), _)).
attribute([Key=Stored|Request], Name, Value) :-
    (   Key == Name
    ->  Value = Stored
    ;   attribute(Request, Name, Value)
    ).
