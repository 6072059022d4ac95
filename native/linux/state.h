#pragma once

#include <array>
#include <set>

#include "linux/messages.h"

namespace dpdk::kernel {

// A copy of Linux's tables, and the rules by which messages change it.
class State {
 public:
  const Table& operator[](Subject subject) const { return tables_[subject]; }
  Value find(Subject subject, const Key& key) const;

  // Adds to `changes`. Returns the subjects in which Linux may have changed more than it says.
  Subjects apply(const Update& update, std::vector<Change>& changes);
  // The same for a nexthop object that was changed or deleted.
  Subjects touchNexthop(uint32_t id);

  // For a dump under way: one of its entries, and an event that came during it.
  // The first returns whether the dump had the same route already.
  bool addDumped(Table& dump, const Update& update, bool evenIfThere);
  void replay(Table& dump, const Update& update);
  // What would make the subject equal to a dump, and making it so.
  std::vector<Change> differences(Subject subject, const Table& dump) const;
  void commit(const Change& change);

 private:
  struct ByObject {
    using is_transparent = void;
    static const Object& of(const Value& value) { return *value; }
    static const Object& of(const Object& object) { return object; }
    template <class A, class B>
    bool operator()(const A& a, const B& b) const {
      return of(a) < of(b);
    }
  };

  template <class Edit>
  Change edit(Table& table, const Update& update, Edit editRoutes);
  Value share(Routes routes);
  void forgetUnused();
  template <class Test>
  Subjects routesIf(Test test);
  Subjects unannounced(const Update& update, const Change& change);

  std::array<Table, kSubjectCount> tables_;
  // Each distinct list of routes, once.
  std::set<Value, ByObject> shared_;
  size_t forgetAt_ = 1024;
};

}  // namespace dpdk::kernel
