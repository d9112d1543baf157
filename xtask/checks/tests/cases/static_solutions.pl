% All-solutions built-ins on static facts.
% goal: report(R)
% query: report(R)
% gone: findall bagof setof aggregate_all age
report(R) :-
    aggregate_all(count, age(_,_), N), aggregate_all(sum(A), age(_,A), Sum), aggregate_all(max(A), age(_,A), Max),
    bagof(P, age(P,Age), Names), setof(A, P^age(P,A), Ages), findall(f(X,X,_), member(_,[1,2]), Copies),
    R = [N,Sum,Max,Age-Names,Ages,Copies].
age(tom,7). age(ann,5). age(bea,7).
