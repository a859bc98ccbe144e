//! How much code the passes may still copy, in statements.
//!
//! Nothing is shared by the whole program. Inlining is bounded by a ceiling on each function. Copies
//! of functions are paid for from accounts: each function of the source opens one, in proportion to
//! its size, and the code made from it draws on that. So growth stays linear, and no part of a
//! program can starve another.

use effc_base::index::IdVec;

use crate::core::{AccountId, FunctionId, Program};

/// What inlining may add to a function besides a quarter of its size.
const INLINING: usize = 100;

pub struct Budget {
    percent: usize,
    accounts: IdVec<AccountId, Account>,
    ceilings: IdVec<FunctionId, Option<usize>>,
}

#[derive(Clone, Copy)]
enum Account {
    Open(Balance),
    MergedInto(AccountId),
}

#[derive(Clone, Copy)]
struct Balance {
    /// For copies that replace their originals, or that remove a handler. It ends the passes.
    fuel: usize,
    /// For copies that only make the program larger and faster.
    room: usize,
}

impl Budget {
    pub fn open(program: &mut Program, percent: u32) -> Self {
        let mut budget = Self {
            percent: percent as usize,
            accounts: IdVec::default(),
            ceilings: IdVec::filled(None, program.functions.len()),
        };
        program.functions.ids().for_each(|id| budget.fork(program, id));
        budget
    }

    /// Gives a copy an account of its own. Only a pass that runs once may do that.
    pub fn fork(&mut self, program: &mut Program, id: FunctionId) {
        let function = &mut program.functions[id];
        let [fuel, room] = [4000 + 12 * function.size(), 400 + 2 * function.size()]
            .map(|amount| self.scaled(amount));
        function.account = self.accounts.push(Account::Open(Balance { fuel, room }));
    }

    pub fn scaled(&self, amount: usize) -> usize {
        amount * self.percent / 100
    }

    /// The account into which this one has been merged, or itself.
    pub fn holder(&mut self, account: AccountId) -> AccountId {
        self.balance(account).0
    }

    pub fn spend(&mut self, account: AccountId, amount: usize) -> bool {
        withdraw(&mut self.balance(account).1.fuel, amount)
    }

    pub fn grow(&mut self, account: AccountId, amount: usize) -> bool {
        withdraw(&mut self.balance(account).1.room, amount)
    }

    /// Pays for `copies` of each of the functions. The `sponsor` pays for those that have run out, as a
    /// small one in the library will.
    pub fn spend_on(
        &mut self,
        program: &Program,
        functions: &[FunctionId],
        copies: usize,
        sponsor: FunctionId,
    ) -> bool {
        let (mut paid, mut owed) = (Vec::new(), 0);
        for &id in functions {
            let (account, cost) =
                (program.functions[id].account, copies * program.functions.summary(id).size);
            if self.spend(account, cost) { paid.push((account, cost)) } else { owed += cost }
        }
        let is_paid = self.spend(program.functions[sponsor].account, owed);
        if !is_paid {
            paid.into_iter().for_each(|(account, cost)| self.balance(account).1.fuel += cost);
        }
        is_paid
    }

    /// When a function moves into its only caller, its fuel goes with it, and room for its size.
    pub fn absorb(&mut self, program: &Program, id: FunctionId, host: FunctionId) {
        let size = program.functions.summary(id).size;
        self.ceiling(program, host).iter_mut().for_each(|ceiling| *ceiling += size + size / 4);
        let (from, &mut moved) = self.balance(program.functions[id].account);
        let (into, balance) = self.balance(program.functions[host].account);
        if from != into {
            *balance = Balance {
                fuel: balance.fuel + moved.fuel,
                room: balance.room + moved.room.min(2 * size),
            };
            self.accounts[from] = Account::MergedInto(into);
        }
    }

    /// The size past which nothing is inlined into the function only for speed. One from the source has
    /// none until it has been simplified, since it starts as a heap of calls to tiny functions.
    pub fn ceiling(&mut self, program: &Program, id: FunctionId) -> &mut Option<usize> {
        while self.ceilings.get(id).is_none() {
            let size = program.functions[self.ceilings.next_id()].size();
            self.ceilings.push(Some(self.ceiling_for(size)));
        }
        &mut self.ceilings[id]
    }

    pub fn ceiling_for(&self, size: usize) -> usize {
        size + self.scaled(INLINING + size / 4)
    }

    fn balance(&mut self, account: AccountId) -> (AccountId, &mut Balance) {
        let mut open = account;
        while let Account::MergedInto(next) = self.accounts[open] {
            open = next;
        }
        if open != account {
            self.accounts[account] = Account::MergedInto(open);
        }
        let Account::Open(balance) = &mut self.accounts[open] else {
            unreachable!("the loop ends at one")
        };
        (open, balance)
    }
}

fn withdraw(balance: &mut usize, amount: usize) -> bool {
    balance.checked_sub(amount).map(|rest| *balance = rest).is_some()
}
