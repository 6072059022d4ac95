#include "support/declarations.h"

#include <stdexcept>

namespace dpdk {
namespace {

constexpr const char* kPreamble =
    R"(// What the addon offers, written by the build from the declarations in native/. Do not edit it.
import type { DpdkError } from './errors';

declare const kind: unique symbol;
/** Names a native object of this class, on any thread. No id is used twice. */
export type Id<Kind extends string> = number & { readonly [kind]: Kind };

/** A native object that has been opened for one JavaScript object. */
export interface Opened<Kind extends string> {
  id: Id<Kind>;
  slot: number;
  label: string;
}
)";

std::string lines(const std::vector<std::string>& items, const char* before, const char* after) {
  std::string joined;
  for (const std::string& item : items) joined += "\n  " + (before + item) + after;
  return joined;
}

}  // namespace

void Declarations::add(const std::string& name, const std::string& declaration) {
  if (byName_.emplace(name, declaration).first->second == declaration) return;
  throw std::logic_error("two different things that cross to JavaScript are named " + name);
}

void Declarations::constants(const std::string& name, const std::vector<Constant>& members) {
  std::vector<std::string> items;
  for (const auto& [key, value] : members) items.push_back(key + " = " + std::to_string(value));
  add(name, "export const enum " + name + " {" + lines(items, "", ",") + "\n}");
}

void Declarations::list(const std::string& name, const std::vector<std::string>& names) {
  add(name, "export const " + name + " = [" + lines(names, "'", "',") + "\n] as const;\n" +
                "export type " + name + " = (typeof " + name + ")[number];");
}

void Declarations::choice(const std::string& name, const std::vector<std::string>& names,
                          const std::string& comment) {
  add(name, (comment.empty() ? "" : "/** " + comment + " */\n") + "export type " + name + " =" +
                lines(names, "| '", "'") + ";");
}

void Declarations::text(const std::string& name, const std::string& value) {
  add(name, "export const " + name + " = '" + value + "';");
}

void Declarations::interface(const std::string& name, const std::vector<std::string>& members) {
  add(name, "export interface " + name + " {" + lines(members, "", ";") + "\n}");
}

void Declarations::member(const std::string& owner, const std::string& name,
                          const std::string& declaration) {
  if (membersByOwner_[owner].emplace(name, declaration).second) return;
  throw std::logic_error(owner + " has two members named " + name);
}

std::string Declarations::body() const {
  Declarations all = *this;
  for (const auto& [owner, byName] : membersByOwner_) {
    std::vector<std::string> members;
    for (const auto& entry : byName) members.push_back(entry.second);
    all.interface(owner, members);
  }
  std::string joined = kPreamble;
  for (const auto& entry : all.byName_) joined += "\n" + entry.second + "\n";
  return joined;
}

// FNV-1a.
std::string Declarations::fingerprint() const {
  uint64_t hash = 0xcbf29ce484222325;
  for (unsigned char byte : body()) hash = (hash ^ byte) * 0x100000001b3;
  return std::to_string(hash);
}

std::string Declarations::source() const {
  return body() + "\nexport const FINGERPRINT = '" + fingerprint() + "';\n";
}

}  // namespace dpdk
